//! Contour plots of the probability of meeting the goals, with the operating window.

use super::figures::dots;
use crate::engine::{Side, WINDOW_PROBABILITY};
use crate::figure::{Chart, Colour, Form, Mark, Rule, Series, Style};
use crate::math::normal;
use crate::output::text::value_text;
use crate::study::decide::{ProbabilityMap, Recommendation};

const LEVELS: [f64; 3] = [WINDOW_PROBABILITY, 0.5, 1.0 - WINDOW_PROBABILITY];
const GAP: [f64; 2] = [f64::NAN; 2];

pub fn charts(advice: &Recommendation) -> Vec<(String, Chart)> {
    let Some(window) = &advice.window else { return Vec::new() };
    let dimensions = advice.basis.actions.dimensions();
    let chart = |map: &ProbabilityMap| {
        let names: Vec<&str> = map.axes.iter().map(|&axis| &dimensions[axis].name[..]).collect();
        let mut chart = Chart::new(names[0], names.get(1).unwrap_or(&"probability of meeting the goals"));
        let is_log = |at: usize| {
            map.axes.get(at).is_some_and(|&axis| dimensions[axis].scale.is_log() && dimensions[axis].low > 0.0)
        };
        (chart.x.is_log, chart.y.is_log) = (is_log(0), is_log(1));
        let ranges = |at: usize| match window.found.as_ref().map(|found| &found.sides[map.axes[at]].0) {
            // A range that wraps round a periodic parameter is drawn in two parts.
            Some(&Side::Range([low, high])) if low > high => {
                vec![[low, dimensions[map.axes[at]].high], [dimensions[map.axes[at]].low, high]]
            }
            Some(&Side::Range(ends)) => vec![ends],
            _ => Vec::new(),
        };
        let heights = if let [xs, ys] = &map.places[..] {
            chart.series.push(dots(
                "trials",
                map.trials.iter().map(|own| Mark::exact(own[0], own[1])).collect(),
                Colour::FAINT,
            ));
            for (index, level) in LEVELS.into_iter().enumerate() {
                // Green for the most probable, and orange for the least.
                let style = Style { pattern: 0, ..Style::nth([2, 0, 1][index]) };
                chart.series.extend(line(
                    &format!("{:.0}%", 100.0 * level),
                    contour([xs, ys], &map.probabilities, level),
                    style,
                ));
            }
            [chart.x.limits, chart.y.limits] = [xs, ys].map(|all| [all.first().copied(), all.last().copied()]);
            ranges(1)
        } else {
            let points = map.places[0].iter().zip(&map.probabilities).map(|(x, own)| [*x, *own]).collect();
            chart.series.extend(line("probability", points, Style::nth(0)));
            chart
                .y_rules
                .push(Rule { value: WINDOW_PROBABILITY, label: format!("{:.0}%", 100.0 * WINDOW_PROBABILITY) });
            vec![[0.0, 1.0]]
        };
        let outline = |[left, right]: [f64; 2], [low, high]: [f64; 2]| {
            [[left, low], [right, low], [right, high], [left, high], [left, low], GAP]
        };
        let outlines =
            ranges(0).into_iter().flat_map(|width| heights.iter().flat_map(move |height| outline(width, *height)));
        chart.series.extend(line("window", outlines.collect(), Style { colour: Colour::INK, pattern: 0 }));
        let others =
            dimensions.iter().enumerate().filter(|(axis, own)| !map.axes.contains(axis) && !own.is_off(&map.centre));
        let others: Vec<String> =
            others.map(|(axis, own)| format!("{} = {}", own.name, value_text(own, map.centre[axis]))).collect();
        let rest = if others.is_empty() { String::new() } else { format!(", at {}", others.join(", ")) };
        (format!("{}{rest}", names.join(" and ")), chart)
    };
    window.maps.iter().map(chart).collect()
}

fn line(label: &str, points: Vec<[f64; 2]>, style: Style) -> Option<Series> {
    let marks: Vec<Mark> = points.into_iter().map(|[x, y]| Mark::exact(x, y)).collect();
    (!marks.is_empty()).then(|| Series { form: Form::Line, ..Series::curve(label, marks, style) })
}

/// Line segments with gaps between them, by marching squares. Probabilities are interpolated as z-scores.
fn contour([xs, ys]: [&[f64]; 2], probabilities: &[f64], level: f64) -> Vec<[f64; 2]> {
    let excesses: Vec<f64> = probabilities.iter().map(|own| normal::quantile(*own) - normal::quantile(level)).collect();
    let excess = |(i, j): (usize, usize)| excesses[i * ys.len() + j];
    let mut points = Vec::new();
    for (i, j) in (1..xs.len()).flat_map(|i| (1..ys.len()).map(move |j| (i, j))) {
        let corners = [(i - 1, j - 1), (i, j - 1), (i, j), (i - 1, j)];
        let crossing = |side: usize| {
            let (a, b) = (corners[side], corners[(side + 1) % 4]);
            let share = excess(a) / (excess(a) - excess(b));
            let point = [xs[a.0] + share * (xs[b.0] - xs[a.0]), ys[a.1] + share * (ys[b.1] - ys[a.1])];
            ((excess(a) < 0.0) != (excess(b) < 0.0)).then_some(point)
        };
        let crossings: Vec<[f64; 2]> = (0..4).filter_map(crossing).collect();
        points.extend(crossings.chunks_exact(2).flat_map(|ends| [ends[0], ends[1], GAP]));
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::space::linspace;

    #[test]
    fn the_contour_of_a_cone_is_a_circle() {
        let places = linspace(-2.0, 2.0, 41);
        let cone: Vec<f64> =
            places.iter().flat_map(|x| places.iter().map(|y| normal::cdf(1.25 - x.hypot(*y)))).collect();
        let points = contour([&places, &places], &cone, 0.5);
        assert!(points.iter().all(|[x, y]| x.is_nan() || (x.hypot(*y) - 1.25).abs() < 0.01));
        let length: f64 = points.chunks(3).map(|own| (own[0][0] - own[1][0]).hypot(own[0][1] - own[1][1])).sum();
        assert!((length - 2.5 * std::f64::consts::PI).abs() < 0.02);
    }
}
