//! The report's tables: policies in rank order, and their paired differences.

use super::html::Page;
use super::step::{FULLY_DRAWN, Step};
use crate::error::Result;
use crate::math::statistics::Estimate;
use crate::results::Results;
use crate::results::summary::Summary;
use crate::results::text::to_precision;

pub fn write(page: &mut Page, results: &Results, summary: &Summary, steps: &[Step]) -> Result<()> {
    let (name, heading) = summary.measures[0];
    let sign = if name.contains("regret") { 1.0 } else { -1.0 };
    page.text(
        "p class=\"note\"",
        &format!(
            "Policies are ranked by {heading}. Each figure is a mean over runs, with its 95% confidence interval. Regrets are totals; \
             rewards are means per round. Differences are paired, since all policies of a run meet the same draws; \
             * marks one whose interval excludes 0."
        ),
    );
    summary.notes.iter().for_each(|note| page.text("p class=\"note\"", note));
    let columns =
        summary.measures.iter().map(|measure| results.numbers_or_nulls(measure.0)).collect::<Result<Vec<_>>>()?;
    let cost = |estimate: &Estimate| if estimate.mean.is_nan() { f64::INFINITY } else { sign * estimate.mean };
    let rank = |step: &Step, estimate: &Estimate| {
        1 + step.policies.iter().filter(|other| cost(&other.1.estimates[0]) < cost(estimate)).count()
    };

    let contests: Vec<&Step> = steps.iter().filter(|step| step.policies.len() > 1).collect();
    if contests.len() > 1 {
        let mut ranks: Vec<(String, Vec<f64>)> = Vec::new();
        for (step, (group, line)) in
            contests.iter().flat_map(|step| step.policies.iter().map(move |policy| (step, policy)))
        {
            let rank = rank(step, &line.estimates[0]) as f64;
            match ranks.iter_mut().find(|known| known.0 == group.policy()) {
                Some(known) => known.1.push(rank),
                None => ranks.push((group.policy(), vec![rank])),
            }
        }
        let mean = |ranks: &[f64]| Estimate::of(ranks.iter().copied()).mean;
        ranks.sort_by(|a, b| mean(&a.1).total_cmp(&mean(&b.1)));
        let mut rows = vec![["policy", "mean rank", "times first", "settings"].map(str::to_owned).to_vec()];
        for (policy, ranks) in ranks {
            let wins = ranks.iter().filter(|rank| **rank == 1.0).count();
            rows.push(vec![policy, format!("{:.1}", mean(&ranks)), wins.to_string(), ranks.len().to_string()]);
        }
        page.text("h3", "Over all settings");
        page.table(&rows);
    } else if contests.is_empty() && steps.len() > 1 {
        let mut rows = vec![header("setting", summary, "")];
        for step in steps {
            let (group, line) = step.policies[0];
            rows.push(
                [format!("{}, {}", group.policy(), step.title)]
                    .into_iter()
                    .chain(line.estimates.iter().map(interval))
                    .collect(),
            );
        }
        page.table(&rows);
        return Ok(());
    }

    for step in steps {
        if !step.title.is_empty() {
            page.text("h3", &step.title);
        }
        let mut ranked = step.policies.clone();
        ranked.sort_by(|a, b| cost(&a.1.estimates[0]).total_cmp(&cost(&b.1.estimates[0])));
        let best = ranked[0].0;
        let mut rows = vec![header("policy", summary, "")];
        let mut gaps = vec![header(&format!("paired difference from {}", best.policy()), summary, "Δ ")];
        for (position, (group, line)) in ranked.iter().enumerate() {
            let label = format!("{}.\u{a0}{}", rank(step, &line.estimates[0]), group.policy());
            rows.push([label].into_iter().chain(line.estimates.iter().map(interval)).collect());
            let differences = summary
                .measures
                .iter()
                .zip(&columns)
                .map(|(measure, values)| group.difference(best, measure.0, values));
            let starred =
                differences.map(|gap| interval(&gap) + if gap.mean.abs() > gap.margin() { "\u{a0}*" } else { "" });
            gaps.extend((position > 0).then(|| [group.policy()].into_iter().chain(starred).collect()));
        }
        if steps.len() > FULLY_DRAWN && gaps.len() > 1 {
            // One table for each step of a long sweep: the ranked measure's difference joins it.
            let column = [format!("Δ {heading} from the first"), String::new()]
                .into_iter()
                .chain(gaps[1..].iter().map(|gap| gap[1].clone()));
            rows.iter_mut().zip(column).for_each(|(row, gap)| row.insert(2, gap));
            gaps.truncate(1);
        }
        page.table(&rows);
        if gaps.len() > 1 {
            page.table(&gaps);
        }
    }
    Ok(())
}

fn header(first: &str, summary: &Summary, prefix: &str) -> Vec<String> {
    [first.to_owned()]
        .into_iter()
        .chain(summary.measures.iter().map(|measure| format!("{prefix}{}", measure.1)))
        .collect()
}

fn interval(estimate: &Estimate) -> String {
    let (mean, margin) = (estimate.mean, estimate.margin());
    if margin.is_nan() || margin <= 1e-12 * mean.abs() {
        return to_precision(mean, 0.0);
    }
    format!(
        "{} [{},\u{a0}{}]",
        to_precision(mean, margin),
        to_precision(mean - margin, margin),
        to_precision(mean + margin, margin)
    )
}
