//! The online knowledge gradient (Ryzhov, Powell and Frazier, 2012), for the expectation under the reference.
//!
//! An action scores its own expectation, plus `horizon` times how far trying it is expected to raise the best
//! expectation of any action. It asks for the covariance of every pair of actions, so it suits short lists.

use robos_plugin::{Choice, Json, Plugin, Policy, Result, View, json, number};

/// The surprise of an observation is integrated over this many steps either side, out to this many deviations.
const STEPS: i32 = 40;
const REACH: f64 = 5.0;

pub struct KnowledgeGradient {
    horizon: f64,
    /// Surprises, and their standard normal weights.
    nodes: Vec<(f64, f64)>,
}

impl Plugin for KnowledgeGradient {
    const NAME: &str = "knowledge_gradient";
    const DESCRIPTION: &str = "the best expectation now, plus what the trial teaches for the rounds to come";

    fn defaults() -> Json {
        json!({ "horizon": 20 })
    }

    fn create(settings: &Json, _seed: u64) -> Result<Self> {
        let horizon = number(settings, "horizon")?;
        if horizon < 0.0 {
            return Err(format!("`horizon` is {horizon}; give a number of rounds that is not negative").into());
        }
        let surprises = (-STEPS..=STEPS).map(|step| REACH * f64::from(step) / f64::from(STEPS));
        let density = |surprise: f64| (-0.5 * surprise * surprise).exp();
        let total: f64 = surprises.clone().map(density).sum();
        Ok(Self { horizon, nodes: surprises.map(|surprise| (surprise, density(surprise) / total)).collect() })
    }
}

impl Policy for KnowledgeGradient {
    fn choose(&mut self, view: &View) -> Result<Choice> {
        let means: Vec<f64> = (0..view.actions()).map(|action| expectation(view, view.mean(action))).collect();
        let mut best = Choice::new(0, f64::NEG_INFINITY);
        for action in (0..view.actions()).filter(|&action| view.open[action]) {
            let gain = self.gain(view, &means, action)?;
            let score = means[action] + self.horizon * gain;
            if score > best.score {
                best = Choice::new(action, score).with_log("gain", gain);
            }
        }
        Ok(best)
    }
}

impl KnowledgeGradient {
    /// The expected rise of the greatest of `means`, from one trial of `tried` in a context drawn from the reference.
    fn gain(&self, view: &View, means: &[f64], tried: usize) -> Result<f64> {
        let covariances = (0..view.actions()).map(|other| view.covariance(tried, other)).collect::<Result<Vec<_>>>()?;
        let best_now = means.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let mut gain = 0.0;
        for (context, chance) in view.reference.iter().enumerate() {
            let spread = view.std(tried)[context].hypot(view.noise_std()?);
            if spread == 0.0 {
                continue;
            }
            // How far each action's expectation moves, for an observation one deviation above its forecast.
            let slopes: Vec<f64> = covariances.iter().map(|rows| expectation(view, &rows[context]) / spread).collect();
            for (surprise, weight) in &self.nodes {
                let moved = means.iter().zip(&slopes).map(|(mean, slope)| mean + slope * surprise);
                gain += chance * weight * (moved.fold(f64::NEG_INFINITY, f64::max) - best_now);
            }
        }
        Ok(gain)
    }
}

fn expectation(view: &View, values: &[f64]) -> f64 {
    view.reference.iter().zip(values).map(|(weight, value)| weight * value).sum()
}
