//! The options of a plot that say how it looks.

use crate::engine::{Fields, Range, Value};
use crate::error::{Error, Result, ensure};
use crate::figure::{Chart, Colour, Scale};

pub const KEYS: [&str; 10] =
    ["title", "legend", "width", "height", "x_label", "y_label", "x_limits", "y_limits", "colours", "colors"];
const LEAST_SIDE: usize = 160;
const MOST_SIDE: usize = 4000;

pub fn apply(fields: Fields, chart: &mut Chart) -> Result<()> {
    let side = |key| fields.optional(key, |length| Ok(length.count(LEAST_SIDE, MOST_SIDE)? as f64));
    (chart.width, chart.height) = (side("width")?, side("height")?);
    chart.hides_legend = fields.optional("legend", Value::flag)? == Some(false);
    chart.title = fields.optional("title", Value::text)?.map(str::to_owned);
    for (scale, label, limits) in [(&mut chart.x, "x_label", "x_limits"), (&mut chart.y, "y_label", "y_limits")] {
        scale.label = fields.optional(label, Value::text)?.unwrap_or(&scale.label).to_owned();
        fields.optional(limits, |given| limit(scale, given))?;
    }
    if !chart.categories.is_empty() && fields.has("x_limits") {
        return Err(
            Error::new("`x` holds names, whose values run across; use `y_limits`, or `filter`").in_setting("x_limits")
        );
    }
    ["colours", "colors"].into_iter().try_for_each(|key| fields.optional(key, |given| recolour(chart, given)).map(drop))
}

fn limit(scale: &mut Scale, given: &Value) -> Result<()> {
    let [low, high] = given.list()? else { return Err(given.expected("[low, high], with () for an end that is free")) };
    let range = if scale.is_log { Range::Positive } else { Range::Any };
    let end = |end: &Value| if let Value::Null = end { Ok(None) } else { end.number(range).map(Some) };
    scale.limits = [end(low)?, end(high)?];
    ensure!(
        scale.limits[0].zip(scale.limits[1]).is_none_or(|(low, high)| low < high),
        "the lower limit must come first"
    );
    Ok(())
}

/// By label or by policy, or in the order of the legend.
fn recolour(chart: &mut Chart, given: &Value) -> Result<()> {
    let colour = |given: &Value| {
        given.text().ok().and_then(Colour::parse).ok_or_else(|| given.expected("a colour such as \"#0072B2\""))
    };
    let Value::Map(entries) = given else {
        let (colours, count) = (given.each(colour)?, chart.series.len());
        ensure!(
            colours.len() >= count,
            "found {} colours for {count} curves; give one for each, or a map by policy",
            colours.len()
        );
        chart.series.iter_mut().zip(colours).for_each(|(series, colour)| series.style.colour = colour);
        return Ok(());
    };
    for (name, given) in entries {
        let is_named =
            |label: &str| label.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with([',', ':']));
        if !chart.series.iter().any(|series| is_named(&series.label)) {
            return Err(Error::unknown("curve", name, chart.series.iter().map(|series| &series.label)));
        }
        let colour = colour(given)?;
        chart
            .series
            .iter_mut()
            .filter(|series| is_named(&series.label))
            .for_each(|series| series.style.colour = colour);
    }
    Ok(())
}
