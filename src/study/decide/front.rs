//! The Pareto front of a study with several preferences.

use rayon::prelude::*;

use super::assessment::{Assessment, Practice};
use super::problem::goals;
use crate::engine::Decision;
use crate::error::Result;
use crate::study::model::{Depth, Fitted};

pub struct Front {
    /// The goals with a preference.
    pub goals: Vec<usize>,
    /// From the best value of the first preference to the worst. It is empty until an action is confidently feasible.
    pub members: Vec<(Assessment, Practice)>,
    /// For the recommended action, the least fraction of the way from a preference's worst value on the front to its best.
    pub balance: f64,
    /// By trial, its result for each of the goals, or NaN.
    pub trials: Vec<Vec<f64>>,
}

impl Front {
    /// `None` unless the study has several preferences.
    pub fn of(fitted: &Fitted, decision: &Decision) -> Result<Option<Self>> {
        let goals: Vec<usize> = goals(fitted).preferences().iter().map(|own| own.output).collect();
        if goals.len() < 2 {
            return Ok(None);
        }
        let (actions, balance) = match &decision.trade_off {
            Some(own) => (own.front.clone(), own.balance),
            // If all preferences but one are constant, the best action is the whole front.
            None => (
                decision.ranking.iter().take(1).filter(|own| own.is_confident).map(|own| own.action.clone()).collect(),
                1.0,
            ),
        };
        let assess =
            |action: &Vec<f64>| Ok((Assessment::new(fitted, action, Depth::Full)?, Practice::new(fitted, action)?));
        let trials = fitted
            .sheet
            .measured()
            .map(|trial| goals.iter().map(|&goal| trial.cells[goal].result().unwrap_or(f64::NAN)).collect());
        Ok(Some(Self {
            members: actions.par_iter().map(assess).collect::<Result<_>>()?,
            balance,
            trials: trials.collect(),
            goals,
        }))
    }
}
