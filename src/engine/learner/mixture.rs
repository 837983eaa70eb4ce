//! A learned reference: several forecasts of the next context, each weighted by the chance that it gave
//! the contexts seen. This is the fixed-share method of Herbster and Warmuth (1998), with a falling share.

use super::forecasts::{ByDimension, Counts, Moments};
use crate::error::Result;
use crate::math::distribution;
use crate::math::matrix::Matrix;
use crate::math::space::Space;

/// How the forecasts start, and how fast they forget.
#[derive(Debug, Clone, Copy)]
pub struct MixtureOptions {
    /// Forecasts remember everything, about ten contexts, or about two.
    pub discounts: [f64; 3],
    /// The promise starts as likely as all other forecasts together.
    pub first_trust: f64,
    /// After `t` contexts, `share / (t + share_delay)` of the weight is spread evenly, so that a forecast
    /// that was poor can take over when the world changes.
    pub share: f64,
    pub share_delay: f64,
}

impl Default for MixtureOptions {
    fn default() -> Self {
        Self { discounts: [1.0, 0.9, 0.5], first_trust: 0.5, share: 0.5, share_delay: 10.0 }
    }
}

enum Forecast {
    Promise,
    Uniform,
    Counts(Counts),
    ByDimension(ByDimension),
}

pub struct Mixture {
    options: MixtureOptions,
    contexts: Space,
    uniform: Vec<f64>,
    /// The promise comes first.
    forecasts: Vec<Forecast>,
    /// The weight of each forecast.
    trust: Vec<f64>,
    /// A row for each forecast: its distribution, given the promise in the first row.
    distributions: Matrix,
    /// Of the promise, unless a context has come since the distributions were made.
    moments: Option<Moments>,
    mixed: Vec<f64>,
    seen: usize,
}

impl Mixture {
    pub fn new(contexts: &Space, options: MixtureOptions) -> Result<Self> {
        let mut uniform = vec![0.0; contexts.count()];
        distribution::uniform(contexts, &mut uniform)?;
        let mut forecasts = vec![Forecast::Promise, Forecast::Uniform];
        forecasts.extend(options.discounts.map(|discount| Forecast::Counts(Counts::new(contexts.count(), discount))));
        forecasts.extend(options.discounts.map(|discount| Forecast::ByDimension(ByDimension::new(contexts, discount))));
        let mut trust = vec![(1.0 - options.first_trust) / (forecasts.len() - 1) as f64; forecasts.len()];
        trust[0] = options.first_trust;
        Ok(Self {
            options,
            contexts: contexts.clone(),
            distributions: Matrix::zeros(forecasts.len(), contexts.count()),
            moments: None,
            mixed: uniform.clone(),
            uniform,
            forecasts,
            trust,
            seen: 0,
        })
    }

    /// The weight that the promise still has.
    pub fn promise_weight(&self) -> f64 {
        self.trust[0]
    }

    /// The distribution of the next context.
    pub fn forecast(&mut self, promised: &[f64]) -> &[f64] {
        self.moments = Some(self.refresh(promised));
        self.mixed.fill(0.0);
        for (row, trust) in self.trust.iter().enumerate() {
            self.mixed.iter_mut().zip(self.distributions.row(row)).for_each(|(mixed, weight)| *mixed += trust * weight);
        }
        &self.mixed
    }

    /// Learns from the listed context that came under this promise.
    pub fn observe(&mut self, promised: &[f64], context: usize) {
        let moments = self.refresh(promised);
        for (row, trust) in self.trust.iter_mut().enumerate() {
            *trust *= self.distributions.row(row)[context];
        }
        self.seen += 1;
        // The uniform forecast keeps the total above zero.
        let (total, count) = (self.trust.iter().sum::<f64>(), self.trust.len() as f64);
        let share = self.options.share / (self.seen as f64 + self.options.share_delay);
        self.trust.iter_mut().for_each(|trust| *trust = (1.0 - share) * *trust / total + share / count);
        for forecast in &mut self.forecasts {
            match forecast {
                Forecast::Promise | Forecast::Uniform => {}
                Forecast::Counts(counts) => counts.observe(context),
                Forecast::ByDimension(axes) => axes.observe(&self.contexts, context, &moments),
            }
        }
    }

    /// Brings the distributions up to date, and takes the promise's moments.
    fn refresh(&mut self, promised: &[f64]) -> Moments {
        if let Some(moments) = self.moments.take().filter(|_| self.distributions.row(0) == promised) {
            return moments;
        }
        let moments = Moments::new(&self.contexts, promised);
        for (row, forecast) in self.forecasts.iter().enumerate() {
            let out = self.distributions.row_mut(row);
            match forecast {
                Forecast::Promise => out.copy_from_slice(promised),
                Forecast::Uniform => out.copy_from_slice(&self.uniform),
                Forecast::Counts(counts) => counts.forecast(&self.uniform, out),
                Forecast::ByDimension(axes) => axes.forecast(&self.contexts, &self.uniform, &moments, out),
            }
        }
        moments
    }
}
