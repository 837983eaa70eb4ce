//! The report's opening paragraphs: the main finding and a description of the experiment.

use std::collections::BTreeSet;

use super::step::{Entry, Step, standings};
use crate::error::Result;
use crate::math::extremes;
use crate::output::html::Page;
use crate::output::text::{significant, to_precision};
use crate::results::Results;
use crate::results::heading::heading;
use crate::results::summary::Reported;
use crate::results::summary::Summary;

const MAX_LISTED_NAMES: usize = 6;
const TEST: &str = "two-sided paired t-tests at the 5% level, not corrected for multiple comparisons";

pub fn write(page: &mut Page, results: &Results, summary: &Summary, steps: &[Step]) -> Result<()> {
    page.text("p class=\"verdict\"", &finding(results, summary, steps)?);
    page.text("p", &subject(results, summary, steps)?);
    Ok(())
}

/// What the regrets and other measures mean.
pub fn write_definitions(page: &mut Page, summary: &Summary, steps: &[Step]) {
    let is_described_below = summary.metrics[0].column == "cum_lenient_regret";
    if summary.metrics.iter().filter(|own| !own.definition.is_empty()).count() > if is_described_below { 2 } else { 0 }
    {
        page.text("p", &summary.definitions);
    }
    if !is_described_below {
        return;
    }
    page.text(
        "p",
        "Lenient regret is the sum over rounds of the expected reward's shortfall from τ. Robust satisficing (RS) \
         regret is the same sum with τ lowered to τ − κε, the reward that can be guaranteed under the round's \
         distribution shift. Here ε is the size of the shift, and κ is the smallest fragility of any action: its \
         worst-case shortfall from τ per unit of shift. Lower is better for both.",
    );
    page.text("p", &reward_note(summary, steps));
}

/// Joins names as "a, b and c".
fn listed(names: impl IntoIterator<Item = String>) -> String {
    let names: Vec<String> = names.into_iter().collect();
    match names.split_last() {
        _ if names.len() > MAX_LISTED_NAMES => {
            format!("{} and {} more", names[..MAX_LISTED_NAMES - 1].join(", "), names.len() + 1 - MAX_LISTED_NAMES)
        }
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => names.concat(),
    }
}

/// Formats a count or a range, as in "5 runs" or "5 to 9 runs".
fn counted((least, most): (f64, f64), noun: &str) -> String {
    let plural = if most == 1.0 { "" } else { "s" };
    if least < most { format!("{least} to {most} {noun}{plural}") } else { format!("{most} {noun}{plural}") }
}

fn subject(results: &Results, summary: &Summary, steps: &[Step]) -> Result<String> {
    let policies: BTreeSet<String> = summary.groups.iter().map(|group| group.policy()).collect();
    let who = if policies.len() == 1 {
        format!("The policy {} was", listed(policies))
    } else {
        format!("{} policies were", policies.len())
    };
    let names = results.experiments().iter().map(|experiment| experiment.settings.environment.name.as_str());
    let problems: BTreeSet<String> = names.map(|name| format!("“{name}”")).collect();
    let is_one = problems.len() == 1;
    let problems = match problems.len() {
        0 => "an unrecorded environment".to_owned(),
        1 => format!("the environment {}", listed(problems)),
        _ => format!("the environments {}", listed(problems)),
    };
    let runs = counted(extremes(summary.groups.iter().map(|group| group.runs.len() as f64)), "run");
    let rounds = summary.groups.iter().flat_map(|group| &group.runs).map(|(_, rows)| rows.len() as f64);
    let sweep = match steps.len() {
        1 => String::new(),
        count => format!(
            ", for each of {count} settings of {}",
            listed(results.varying(&results.sweeps())?.into_iter().map(heading))
        ),
    };
    let columns = |prefix: &str| {
        let named =
            results.names().filter_map(|name| name.strip_prefix(prefix)).filter(|name| name.parse::<usize>().is_err());
        Some(listed(named.map(str::to_owned)))
            .filter(|names| is_one && !names.is_empty())
            .map_or(String::new(), |names| format!(" ({names})"))
    };
    let (low, high) = extremes(results.numbers_or_nulls("tau")?.iter().copied());
    let tau = if low < high {
        format!("between {} and {}", significant(low, 3), significant(high, 3))
    } else {
        significant(low, 6)
    };
    let aim = if low <= high {
        format!(" The goal was an expected reward of at least the threshold τ, which was {tau}.")
    } else {
        String::new()
    };
    Ok(format!(
        "{who} evaluated on {problems}, in {runs} of {}{sweep}. In each round a policy chose an action{}. \
         The context{} was then drawn from the actual distribution, which may be shifted from the reference \
         distribution.{aim}",
        counted(extremes(rounds), "round"),
        columns("x_"),
        columns("c_"),
    ))
}

fn finding(results: &Results, summary: &Summary, steps: &[Step]) -> Result<String> {
    let Reported { column, heading: metric, is_cost, .. } = &summary.metrics[0];
    let best = if *is_cost { "lowest" } else { "highest" };
    let best_value = |step: &Step| {
        let estimate = step.ranked()[0].line.estimates[0];
        to_precision(estimate.mean, estimate.error)
    };
    let values = results.numbers_or_nulls(column)?;
    let comparisons: Vec<&Step> = steps.iter().filter(|step| step.policies.len() > 1).collect();
    let step = match comparisons[..] {
        [step] => step,
        [] => {
            let by_cost = |a: &&Step, b: &&Step| a.cost(a.policies[0].line).total_cmp(&b.cost(b.policies[0].line));
            let Some(step) = steps.iter().min_by(by_cost) else {
                return Ok("There are no rounds to report.".to_owned());
            };
            let policy = step.policies[0].group.policy();
            let (lowest_tau, highest_tau) = extremes(results.numbers_or_nulls("tau")?.iter().copied());
            return Ok(match steps.len() {
                1 => format!("The {metric} of {policy} was {}.", best_value(step)),
                _ if summary.has_regrets() && lowest_tau < highest_tau => {
                    let (low, high) = extremes(steps.iter().map(|step| step.policies[0].line.estimates[0].mean));
                    format!(
                        "The {metric} ranged from {} to {}. The settings are not comparable, because τ varies and a \
                         lower τ is easier to meet.",
                        significant(low, 3),
                        significant(high, 3)
                    )
                }
                _ => format!("The {best} {metric}, {}, was achieved by {policy} at {}.", best_value(step), step.title),
            });
        }
        _ => return Ok(over_sweep(summary, steps, &values)),
    };
    let ranked = step.ranked();
    let close = listed(
        ranked[1..]
            .iter()
            .filter(|other| !differ_significantly(other, &ranked[0], column, &values))
            .map(|other| other.group.policy()),
    );
    let firsts: Vec<String> =
        ranked.iter().filter(|entry| step.rank(entry.line) == 1).map(|entry| entry.group.policy()).collect();
    if firsts.len() > 1 {
        return Ok(format!("{} tied for the {best} {metric}: {}.", listed(firsts), best_value(step)));
    }
    let certainty = match close.as_str() {
        _ if ranked[0].group.runs.len() < 2 => "Significance cannot be tested with a single run.".to_owned(),
        "" => format!("Its advantage over every other policy is statistically significant ({TEST})."),
        close => format!("Its advantage over {close} is not statistically significant ({TEST})."),
    };
    let runner_up = ranked[1].line.estimates[0];
    Ok(format!(
        "{} had the {best} {metric}: {}, against {} for {}, the next best. {certainty}",
        ranked[0].group.policy(),
        best_value(step),
        to_precision(runner_up.mean, runner_up.error),
        ranked[1].group.policy(),
    ))
}

/// Whether the 95% confidence interval of the paired difference excludes 0 (a paired t-test at the 5% level).
fn differ_significantly(a: &Entry, b: &Entry, column: &str, values: &[f64]) -> bool {
    let gap = a.group.difference(b.group, column, values);
    gap.mean.abs() > gap.margin()
}

fn over_sweep(summary: &Summary, steps: &[Step], values: &[f64]) -> String {
    let (Reported { column, heading: metric, .. }, all) = (&summary.metrics[0], standings(steps));
    let (leader, rank) = (&all[0].policy, all[0].mean_rank());
    let equals = listed(all.iter().filter(|other| other.mean_rank() == rank).map(|other| other.policy.clone()));
    if equals != *leader {
        return format!("By {metric}, {equals} tied for the best mean rank, {rank:.1}.");
    }
    let (mut ahead, mut behind) = (0, 0);
    for step in steps.iter().filter(|step| step.policies.len() > 1) {
        let (own, rivals): (Vec<Entry>, Vec<Entry>) =
            step.policies.iter().partition(|entry| entry.group.policy() == *leader);
        let beats =
            |a: &Entry, b: &Entry| step.cost(a.line) < step.cost(b.line) && differ_significantly(a, b, column, values);
        ahead += own.iter().filter(|own| rivals.iter().all(|rival| beats(own, rival))).count();
        behind += own.iter().filter(|own| rivals.iter().any(|rival| beats(rival, own))).count();
    }
    format!(
        "By {metric}, {leader} had the best mean rank, {rank:.1}. Of its {} settings, it was significantly better \
         than every other policy in {ahead}, and significantly worse than some other policy in {behind} ({TEST}).",
        all[0].ranks.len()
    )
}

fn reward_note(summary: &Summary, steps: &[Step]) -> String {
    let reason = "The policy with the lowest regret need not have the highest mean reward. Reward above τ does not \
                  reduce regret, so a policy may trade it for smaller shortfalls when the distribution shifts.";
    let [step] = steps else { return reason.to_owned() };
    let position = summary.metrics.iter().position(|own| own.column == "expected_reward");
    let reward = |at: usize| position.map_or(f64::NAN, |own| step.ranked()[at].line.estimates[own].mean);
    match (0..step.policies.len()).max_by(|&a, &b| reward(a).total_cmp(&reward(b))).filter(|&at| reward(at) > reward(0))
    {
        None => reason.to_owned(),
        Some(at) => {
            let [highest, winner] = [at, 0].map(|at| (step.ranked()[at].group.policy(), significant(reward(at), 3)));
            format!("{reason} Here {} averages {} per round, and {} only {}.", highest.0, highest.1, winner.0, winner.1)
        }
    }
}
