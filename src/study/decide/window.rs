//! The operating window of a study, and the maps of the probability around it.

use rayon::prelude::*;

use super::assessment::{Assessment, Practice};
use super::breaks::{Break, breaks};
use super::options::AdviceOptions;
use super::problem::Posed;
use super::verdict::Verdict;
use crate::engine::{Side, Window};
use crate::error::{Result, ensure};
use crate::math::dimension::switched;
use crate::math::space::{linspace, product};
use crate::study::model::{Depth, Fitted};
use crate::study::spec::Study;

#[derive(Default)]
pub struct WindowSummary {
    /// `None` if there is no window yet.
    pub found: Option<Found>,
    /// The fraction of the declared space that a window may grow to.
    pub potential: Option<f64>,
    /// They are empty unless figures were asked for.
    pub maps: Vec<ProbabilityMap>,
}

pub struct Found {
    /// By parameter, with the fraction of its declared range.
    pub sides: Vec<(Side, f64)>,
    pub volume: f64,
    pub centre: Assessment,
    pub practice: Practice,
    /// The contexts in which the centre misses a goal.
    pub breaks: Vec<Break>,
}

impl Found {
    fn new(fitted: &Fitted, posed: &Posed, window: &Window) -> Result<Self> {
        let centre = Assessment::new(fitted, &posed.problem.rounded(&window.centre()), Depth::Full)?;
        Ok(Self {
            sides: window.sides().into_iter().enumerate().map(|(axis, side)| (side, window.width(axis))).collect(),
            volume: window.volume(),
            practice: Practice::new(fitted, &centre.action)?,
            breaks: breaks(fitted, &centre)?,
            centre,
        })
    }
}

/// The probability of meeting all goals over two parameters, or over the only one.
pub struct ProbabilityMap {
    pub axes: Vec<usize>,
    /// By axis, its coordinates.
    pub places: Vec<Vec<f64>>,
    /// With the last axis varying fastest. It is 0 where a constraint is broken.
    pub probabilities: Vec<f64>,
    /// The action that gives the other parameters.
    pub centre: Vec<f64>,
    /// The trials with the centre's categorical levels.
    pub trials: Vec<Vec<f64>>,
}

/// Rejects a study that cannot have a window.
pub fn check(study: &Study) -> Result<()> {
    ensure!(
        study.goals.iter().any(|goal| !goal.bounds.is_empty()),
        "a window is where all bounds hold, but no goal has one; add `at_least` or `at_most` to a goal"
    );
    ensure!(
        !study.actions.region().has_equality(),
        "a window lets each parameter vary on its own, which an equality constraint forbids; leave out one of the \
         parameters that it ties, and bound the sum of the others"
    );
    Ok(())
}

/// The verdict on widening the window, given the one on finding an action that meets the goals.
pub fn verdict(Posed { problem, windows, .. }: &Posed, usual: Verdict, is_exhausted: bool) -> Verdict {
    let Some(windows) = windows.as_ref().filter(|_| !matches!(usual, Verdict::Start | Verdict::OutOfReach)) else {
        return if usual == Verdict::OutOfReach { usual } else { Verdict::Start };
    };
    let is_wide_enough = windows.shortfall().is_some_and(|own| is_exhausted || own <= problem.options.negligible_gain);
    if is_wide_enough { Verdict::Done } else { Verdict::Continue }
}

pub fn summary(fitted: &Fitted, posed: &Posed, has_maps: bool, options: AdviceOptions) -> Result<WindowSummary> {
    let Some(windows) = &posed.windows else { return Ok(WindowSummary::default()) };
    let found = windows.confident.as_ref().map(|window| Found::new(fitted, posed, window)).transpose()?;
    let best = posed.decision.ranking.first().map(|best| &best.action);
    let maps = match found.as_ref().map(|own| &own.centre.action).or(best).filter(|_| has_maps) {
        Some(centre) => maps(fitted, centre, windows.confident.as_ref(), options)?,
        None => Vec::new(),
    };
    let potential =
        windows.optimistic.as_ref().map(|own| own.volume().max(found.as_ref().map_or(0.0, |own| own.volume)));
    Ok(WindowSummary { found, potential, maps })
}

/// For each pair of the numeric parameters that the window restricts most.
fn maps(
    fitted: &Fitted,
    centre: &[f64],
    window: Option<&Window>,
    options: AdviceOptions,
) -> Result<Vec<ProbabilityMap>> {
    let (space, dimensions) = (&fitted.study.model().actions, fitted.study.model().actions.dimensions());
    let is_drawn = |axis: &usize| {
        let own = &dimensions[*axis];
        own.levels.is_none() && own.low < own.high && !own.is_off(centre)
    };
    let mut axes: Vec<usize> = (0..dimensions.len()).filter(is_drawn).collect();
    window.into_iter().for_each(|own| axes.sort_by(|a, b| own.width(*a).total_cmp(&own.width(*b))));
    axes.truncate(options.mapped_columns);
    axes.sort_unstable();
    let pairs = axes.iter().flat_map(|&a| axes.iter().filter(move |&&b| a < b).map(move |&b| vec![a, b]));
    let map = |axes: Vec<usize>| {
        let along = |&axis: &usize| {
            let [low, high] = dimensions[axis].warped_bounds();
            let warped = linspace(low, high, options.marks).into_iter();
            warped
                .map(|own| dimensions[axis].scale.unwarp(own).clamp(dimensions[axis].low, dimensions[axis].high))
                .collect()
        };
        let places: Vec<Vec<f64>> = axes.iter().map(along).collect();
        let probability = |place: &Vec<f64>| {
            let mut action = centre.to_vec();
            axes.iter().zip(place).for_each(|(axis, x)| action[*axis] = *x);
            let action = switched(dimensions, &action);
            if space.region().holds(&action) {
                Ok(Assessment::new(fitted, &action, Depth::Interval)?.chance)
            } else {
                Ok(0.0)
            }
        };
        let probabilities = product(&places, usize::MAX)?.par_iter().map(probability).collect::<Result<_>>()?;
        let trials = fitted.sheet.measured_actions().filter(|action| space.shares_names(action, centre));
        let trials = trials.map(|action| axes.iter().map(|axis| action[*axis]).collect()).collect();
        Ok(ProbabilityMap { places, probabilities, centre: centre.to_vec(), trials, axes })
    };
    pairs.chain((axes.len() == 1).then(|| axes.clone())).map(map).collect()
}
