//! Ranks the actions for adoption.
//!
//! The fitted model alone picks a shortlist from all actions, and the fuller posterior ranks that.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::propose::{Evidence, nearest_allowed, rounded};
use crate::engine::{Adoption, Brief, Learner, Question, Registry, Value};
use crate::error::Result;
use crate::math::gp::{Band, Screen};
use crate::math::random::{Random, Stream};
use crate::math::{extremes, misses};
use crate::study::model::estimate::{Assessment, Assessor, Readings, STRETCH, WIDTH};
use crate::study::sheet::trials::Sheet;
use crate::study::spec::study::Study;

/// The leaders by each of four measures.
pub const SHORTLIST: usize = 16;
/// Past so many distinct trials, the searches in a box start from those leaders alone.
const MANY_SITES: usize = 500;
/// In a box, actions nearer than this share of it are one entry of the ranking.
pub const SAME_ACTION: f64 = 0.02;

/// Puts the better action first: the safer, and among equally safe ones that of better expectation.
#[derive(Debug, Clone, Copy)]
pub struct Order {
    /// Pessimistic fragilities up to this count as equal.
    safe_enough: f64,
}

impl Order {
    fn new(criterion: Adoption, actions: &[Assessment]) -> Self {
        let safest = actions.iter().map(|found| found.fragility).min_by(|a, b| a.pessimistic.total_cmp(&b.pessimistic));
        // A difference within one deviation of the safest one's own fragility is none.
        let within_doubt = |safest: Readings<f64>| safest.pessimistic + (safest.pessimistic - safest.likely) / WIDTH;
        let safest =
            safest.filter(|safest| criterion != Adoption::GreatestExpectation && safest.pessimistic.is_finite());
        Self { safe_enough: safest.map_or(f64::INFINITY, within_doubt) }
    }

    pub fn compare(self, a: &Assessment, b: &Assessment) -> Ordering {
        let danger = |found: &Assessment| found.fragility.pessimistic.max(self.safe_enough);
        danger(a).total_cmp(&danger(b)).then(b.expectation.likely.total_cmp(&a.expectation.likely))
    }
}

pub struct Ranking {
    /// The best first.
    pub actions: Vec<Assessment>,
    /// The highest threshold that any action reaches.
    pub reach: Readings<f64>,
    pub order: Order,
}

pub struct Ranker<'a, 'b> {
    pub study: &'a Study,
    pub registry: &'a Registry,
    pub learner: &'b mut Learner<'a>,
    pub brief: Brief<'b>,
}

impl Ranker<'_, '_> {
    /// None if no action of the study can be ranked yet.
    pub fn rank(&mut self, sheet: &Sheet, evidence: Evidence, assessor: &Assessor) -> Result<Option<Ranking>> {
        let (study, criterion) = (
            self.study,
            if self.study.contexts.count() == 1 { Adoption::GreatestExpectation } else { self.study.policy.adoption },
        );
        let own = match criterion == Adoption::OwnChoice && evidence.is_enough {
            true => Some(self.consult(&study.policy.settings, Band::Pointwise(-WIDTH), &[])?),
            false => None,
        };
        let mut candidates = match evidence.is_enough {
            true => self.shortlist(WIDTH * STRETCH)?,
            // Too little is known to speak for an action that was not tried.
            false => sheet.complete().filter_map(|trial| nearest_allowed(study, trial.action)).collect(),
        };
        candidates.extend(own.clone());
        candidates.sort_by(|a, b| a.partial_cmp(b).unwrap_or(Ordering::Equal));
        candidates.dedup();
        candidates.retain(|action| self.learner.allows(study.actions.locate(action)) && !sheet.has_only_failed(action));
        let mut actions = candidates.par_iter().map(|action| assessor.assess(action)).collect::<Result<Vec<_>>>()?;
        let greatest =
            |reading: fn(&Readings<f64>) -> f64| extremes(actions.iter().map(|found| reading(&found.expectation))).1;
        let reach = Readings {
            pessimistic: greatest(|all| all.pessimistic),
            likely: greatest(|all| all.likely),
            optimistic: greatest(|all| all.optimistic),
        };
        let order = Order::new(criterion, &actions);
        let is_own = |found: &Assessment| Some(&found.action) == own.as_ref();
        actions.sort_by(|a, b| is_own(b).cmp(&is_own(a)).then(order.compare(a, b)));
        Ok((!actions.is_empty()).then(|| Ranking {
            actions: apart(study, actions, |found| &found.action),
            reach,
            order,
        }))
    }

    /// The leaders by the three readings of their expectation and by their fragility, under the fitted model.
    fn shortlist(&mut self, width: f64) -> Result<Vec<Vec<f64>>> {
        let (actions, posterior, reference) = (&self.study.actions, self.learner.grid(), self.brief.reference);
        let is_open = |action| self.learner.allows(actions.point(action));
        let screen =
            Screen { weights: reference.weights(), level: self.brief.tau, leaders: SHORTLIST, is_open: &is_open };
        let (mut means, mut lows, mut highs) = (Vec::new(), Vec::new(), Vec::new());
        reference.expectations(&posterior.mean, &mut means);
        reference.expectations(
            &posterior.screened(Band::Joint(width), Screen { level: f64::INFINITY, ..screen }),
            &mut highs,
        );
        let low = posterior.screened(Band::Joint(-width), screen);
        reference.expectations(&low, &mut lows);
        let (mut solver, question) =
            (self.registry.create_solver(&Value::Null)?, Question::Fragility { tau: self.brief.tau });
        let mut safety = |action: usize| match misses(lows[action], self.brief.tau) {
            true => Ok(f64::NEG_INFINITY),
            false => Ok(-question.answer(&mut *solver, &reference, low.row(action))?.solution.value.max(0.0)),
        };
        let safeties = (0..actions.count()).map(&mut safety).collect::<Result<Vec<f64>>>()?;
        let mut open: Vec<usize> = (0..actions.count()).filter(|&action| is_open(action)).collect();
        let mut leaders = Vec::new();
        for scores in [&safeties, &lows, &means, &highs] {
            let order = |&a: &usize, &b: &usize| {
                scores[b].total_cmp(&scores[a]).then(means[b].total_cmp(&means[a])).then(a.cmp(&b))
            };
            if open.len() > SHORTLIST {
                open.select_nth_unstable_by(SHORTLIST, order);
            }
            leaders.extend(open.iter().take(SHORTLIST));
        }
        let mut shortlist: Vec<_> =
            leaders.iter().map(|&action| rounded(self.study, actions.point(action).coordinates)).collect();
        let starts = if posterior.process.sites.len() > MANY_SITES { &leaders[..] } else { &[] };
        if actions.is_continuous() {
            for (policy, band) in [
                ("robos", Band::Pointwise(-width)),
                ("robos", Band::Joint(-width)),
                ("so", Band::Joint(-width)),
                ("so", Band::Joint(0.0)),
                ("so", Band::Joint(width)),
            ] {
                shortlist.push(self.consult(&policy.into(), band, starts)?);
            }
        }
        Ok(shortlist)
    }

    fn consult(&mut self, policy: &Value, band: Band, leaders: &[usize]) -> Result<Vec<f64>> {
        let mut random = Random::new(self.study.seed, self.brief.round, Stream::Policy);
        let (mut policy, _) = self.registry.create_policy(policy, random.seed())?;
        let choice = self.learner.consult(&mut *policy, self.brief, band, leaders, &mut random)?;
        Ok(rounded(self.study, choice.point(&self.study.actions)?.coordinates))
    }
}

/// Without those that only repeat a better one.
pub fn apart<T>(study: &Study, ranked: Vec<T>, action: fn(&T) -> &Vec<f64>) -> Vec<T> {
    let actions = &study.model().actions;
    let mut kept: Vec<T> = Vec::new();
    for found in ranked {
        let repeats = |better: &T| actions.scaled_distance(action(better), action(&found)) < SAME_ACTION;
        if !(actions.is_continuous() && kept.iter().any(repeats)) {
            kept.push(found);
        }
    }
    kept
}
