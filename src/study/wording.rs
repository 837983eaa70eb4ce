//! Advice in plain words, and as JSON. Both are in the user's terms: costs where the study minimises.

use std::fmt;

use serde_json::{Value as Json, json};

use super::advice::{Advice, Assessment, Pick};
use crate::results::text::significant;

const LISTED_LINES: usize = 10;

impl Advice<'_> {
    pub fn json(&self) -> Json {
        let findings = self.findings.as_ref();
        let model = findings.map(|findings| {
            let (prior, mean) = (&findings.prior, self.study.sign * findings.prior.mean);
            json!({ "kernel": prior.shape.name(), "lengthscale": prior.lengthscales, "mean": mean, "signal_std": prior.signal_std, "noise_std": prior.noise_std })
        });
        let reach = |reading: usize| findings.map(|findings| self.study.sign * findings.reach[reading]);
        json!({
            "next": self.pick_json(&self.next, 2),
            "best": findings.map(|findings| self.pick_json(&findings.best, 0)),
            "observations": self.observations,
            "pending": self.pending.len(),
            "pending_lines": self.pending,
            "start": self.start.iter().map(|action| self.action_json(action)).collect::<Json>(),
            "tau_out_of_reach": self.is_out_of_reach(),
            "reachable_tau": reach(2),
            "likely_tau": reach(1),
            "assured_tau": reach(0),
            "model": model,
        })
    }

    fn action_json(&self, action: &[f64]) -> Json {
        let axes = self.study.actions.dimensions().iter().zip(action);
        let entry = |(axis, &x): (&crate::math::dimension::Dimension, &f64)| match axis.level(x) {
            Some(level) => (axis.name.clone(), level.parse::<bool>().map_or(json!(level), Json::from)),
            None if x.fract() == 0.0 && x.abs() < 1e15 => (axis.name.clone(), json!(x as i64)),
            None => (axis.name.clone(), json!(x)),
        };
        axes.map(entry).collect()
    }

    /// An infinite fragility is null.
    fn pick_json(&self, pick: &Pick, reading: usize) -> Json {
        let assessment = pick.assessment.as_ref();
        json!({
            "action": self.action_json(&pick.action),
            "expected_reward": assessment.map(|found| self.study.sign * found.expectation[1]),
            "interval": assessment.map(|found| self.interval(found)),
            "fragility": assessment.map(|found| found.fragility[reading]),
            "likely_fragility": assessment.map(|found| found.fragility[1]),
        })
    }

    fn interval(&self, assessment: &Assessment) -> [f64; 2] {
        let [low, _, high] = assessment.expectation;
        if self.study.sign > 0.0 { [low, high] } else { [-high, -low] }
    }

    pub fn action_text(&self, action: &[f64]) -> String {
        let digits = if self.study.actions.is_continuous() { 5 } else { 10 };
        let axes = self.study.actions.dimensions().iter().zip(action);
        let parts = axes.map(|(axis, x)| {
            format!("{} = {}", axis.name, axis.level(*x).map_or_else(|| significant(*x, digits), str::to_owned))
        });
        parts.collect::<Vec<_>>().join(", ")
    }

    /// A threshold, rounded towards the easy side so that it can be typed in and still be reached.
    fn threshold_text(&self, reward: f64) -> String {
        let unit = libm::exp10(reward.abs().max(1e-300).log10().floor() - 3.0);
        significant(self.study.sign * (reward / unit).floor() * unit, 5)
    }

    fn write_pick(
        &self,
        out: &mut fmt::Formatter,
        title: &str,
        pick: &Pick,
        (reading, outlook): (usize, &str),
    ) -> fmt::Result {
        writeln!(out, "\n{title}: {}", self.action_text(&pick.action))?;
        let Some(found) = &pick.assessment else { return Ok(()) };
        let (name, [low, high]) = (&self.study.reward, self.interval(found).map(|end| significant(end, 4)));
        writeln!(
            out,
            "  Expected {name}: {}, plausibly between {low} and {high}.",
            significant(self.study.sign * found.expectation[1], 4)
        )?;
        let (shift, picture) = self.yardstick;
        let mut explain = |outlook: &str, fragility: f64| match fragility {
            f64::INFINITY => writeln!(out, "  {outlook}, it misses tau even with no shift: its fragility is infinite."),
            0.0 => writeln!(out, "  {outlook}, it meets tau however the contexts shift: its fragility is 0."),
            _ => {
                let (fragility, loss) = (significant(fragility, 3), significant(fragility * shift, 3));
                writeln!(
                    out,
                    "  {outlook}, it meets tau, with fragility {fragility}: if {picture}, it would miss tau by at most {loss}."
                )
            }
        };
        explain(outlook, found.fragility[reading])?;
        explain("Most likely", found.fragility[1])
    }
}

impl fmt::Display for Advice<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (study, sheet) = (self.study, self.study.observations.display());
        let (side, highest) = if study.sign > 0.0 { ("at least", "highest") } else { ("at most", "lowest") };
        writeln!(out, "Goal: an expected {} of {side} tau = {}.", study.reward, study.sign * study.tau + 0.0)?;
        if self.has_sheet {
            writeln!(out, "Trials with a result in {sheet}: {}.", self.observations)?;
        } else {
            let columns =
                study.actions.dimensions().iter().chain(study.contexts.dimensions()).map(|axis| axis.name.as_str());
            writeln!(
                out,
                "There is no {sheet} yet. Create it with the columns {}, {}.",
                columns.collect::<Vec<_>>().join(", "),
                study.reward
            )?;
        }
        if !self.pending.is_empty() {
            let lines: Vec<String> = self.pending.iter().take(LISTED_LINES).map(usize::to_string).collect();
            let more = if self.pending.len() > LISTED_LINES { ", …" } else { "" };
            writeln!(
                out,
                "Pending or failed, with a blank {}: {} (line {}{more}).",
                study.reward,
                self.pending.len(),
                lines.join(", ")
            )?;
        }
        self.write_pick(out, "Next trial", &self.next, (2, "Optimistically"))?;
        if !self.start.is_empty() {
            writeln!(out, "  There are too few results to steer by, so this is part of a spread-out start.")?;
            self.start[1..].iter().try_for_each(|action| writeln!(out, "  Then: {}", self.action_text(action)))?;
        }
        let Some(findings) = &self.findings else { return Ok(()) };
        self.write_pick(out, "Best action to adopt now", &findings.best, (0, "Pessimistically"))?;
        let [assured, likely, possible] = findings.reach.map(|reach| self.threshold_text(reach));
        if self.is_out_of_reach() {
            writeln!(
                out,
                "\nTau looks out of reach. The {highest} tau that is not is {possible}; {likely} is likely, and {assured} is assured."
            )?;
        } else if crate::math::misses(findings.reach[0], study.tau) {
            writeln!(
                out,
                "\nNo action is assured of tau yet: the {highest} assured tau is {assured}. More trials will narrow this."
            )?;
        }
        Ok(())
    }
}
