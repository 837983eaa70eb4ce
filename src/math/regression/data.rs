//! Observations before a fit, and after it.

use crate::math::gp::{Entry, FixedHyperparameters, Predictive, Process, Sites};
use crate::math::space::{Point, Space};
use crate::math::warp::{Link, Warp};

/// A reward that was only seen to lie on one side of a limit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Censoring {
    AtMost,
    AtLeast,
}

impl Censoring {
    pub fn sign(self) -> f64 {
        if self == Self::AtLeast { 1.0 } else { -1.0 }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Datum<'a> {
    pub action: Point<'a>,
    pub context: Point<'a>,
    /// Or the limit, if it is censored.
    pub reward: f64,
    pub censoring: Option<Censoring>,
    /// In the reward's unit, where it is known.
    pub noise_std: Option<f64>,
}

impl<'a> Datum<'a> {
    pub fn plain(action: Point<'a>, context: Point<'a>, reward: f64) -> Self {
        Self { action, context, reward, censoring: None, noise_std: None }
    }
}

/// A modelled value, with the variance of its noise unless that is fitted.
pub type Noisy = (f64, Option<f64>);

/// `values` is by datum.
pub fn merged(data: &[Datum], values: &[Noisy], (actions, contexts): (&Space, &Space)) -> (Sites, Vec<Entry>) {
    let mut sites = Sites::new(actions, contexts);
    let mut record = |(datum, &(value, noise)): (&Datum, &Noisy)| {
        let site = match noise {
            Some(variance) => sites.record_with_noise(datum.action, datum.context, value, variance),
            None => sites.record(datum.action, datum.context, value).0,
        };
        Entry { site, value, noise }
    };
    let entries = data.iter().zip(values).map(&mut record).collect();
    (sites, entries)
}

pub struct Fit {
    pub warp: Warp,
    pub process: Process,
    /// What the user fixed, and the noise where no datum tells of it.
    pub fixed: FixedHyperparameters,
    /// By datum. A censored one is held as the normal observation that has the same effect.
    pub entries: Vec<Entry>,
    /// By datum, the variance of its true noise, unless that is fitted.
    pub(super) own_noises: Vec<Option<f64>>,
}

impl Fit {
    /// For other listed actions of the same dimensions.
    pub fn with_actions(&self, actions: &Space) -> Self {
        let Process { hyperparameters, sites, .. } = &self.process;
        Self {
            warp: self.warp,
            process: Process::new(
                hyperparameters.clone(),
                sites.clone().with_actions(actions),
                actions,
                self.process.contexts(),
            ),
            fixed: self.fixed.clone(),
            entries: self.entries.clone(),
            own_noises: self.own_noises.clone(),
        }
    }

    pub fn link(&self) -> Link {
        Link { warp: self.warp, noise_std: self.process.hyperparameters.noise_std }
    }

    /// The deviation of the noise at an action, from its correlation with that of each site. Where its own data have
    /// a noise of their own, it is theirs.
    pub fn noise_std_near(&self, correlations: &[f64]) -> f64 {
        let own = self.entries.iter().zip(&self.own_noises).filter(|(entry, _)| correlations[entry.site] > 1.0 - 1e-12);
        let variances: Vec<f64> = own.filter_map(|(_, noise)| *noise).collect();
        match variances.len() {
            0 => self.process.hyperparameters.noise_std,
            count => (variances.iter().sum::<f64>() / count as f64).sqrt(),
        }
    }

    /// For each datum, what all the others predict of its modelled value, noise included.
    pub fn left_out(&self) -> Vec<Predictive> {
        let with_noise =
            |(predicted, entry): (Predictive, &Entry)| predicted.with_noise(self.process.noise_std(entry.noise));
        self.process.left_out(&self.entries).into_iter().zip(&self.entries).map(with_noise).collect()
    }
}
