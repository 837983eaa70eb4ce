//! Calls a plugin surrogate: converts its inputs, and checks its answers.

use std::sync::Arc;

use crate::error::{Error, Result, ensure};
use crate::math::dimension::Dimension;
use crate::math::matrix::Matrix;
use crate::math::random::{Random, Stream};
use crate::math::space::Space;
use crate::math::surrogate::{
    Input, JointPredictive, Posterior, Prediction, Predictive, Summary, Surrogate, TrainingData,
};
use crate::math::warp::{Link, Warp};
use crate::math::weighted_sum;

/// The number of samples from which correlations are estimated, which gives a standard error of at most 1/16.
const CORRELATION_SAMPLES: usize = 256;
/// How far `covariance` may differ from `predict`, as a fraction of the variance. It allows for approximate inference.
const COVARIANCE_TOLERANCE: f64 = 0.1;

/// A plugin surrogate, with the model settings that apply to it.
#[derive(Clone)]
pub struct Adapter {
    pub surrogate: Arc<dyn Surrogate>,
    pub name: String,
    /// The standard deviation of the observation noise, if the user gave it.
    pub noise_std: Option<f64>,
}

/// A plugin surrogate with its data and its latest fit. Its methods work on the modelled scale, where higher is better.
#[derive(Clone)]
pub struct Model {
    pub adapter: Adapter,
    pub actions: Space,
    pub contexts: Space,
    /// The context dimensions that the plugin sees: neither offsets, nor the placeholder of a problem without contexts.
    context_axes: Vec<usize>,
    pub data: TrainingData,
    /// Converts between modelled values and the plugin's outputs.
    pub sign: f64,
    pub warp: Warp,
    /// The standard deviation of the noise, if neither the user nor the plugin gives it.
    pub estimated_noise_std: f64,
    posterior: Arc<dyn Posterior>,
}

impl Model {
    pub fn new(adapter: &Adapter, (actions, contexts): (&Space, &Space), seed: u64) -> Self {
        let is_placeholder = |axis: &Dimension| {
            axis.levels.is_none() && [axis.low, axis.high].iter().chain(&*axis.observed).all(|x| *x == 0.0)
        };
        let axes = contexts.dimensions().iter().enumerate();
        let (context_axes, dimensions) = axes
            .filter(|(_, axis)| axis.offset.is_none() && !is_placeholder(axis))
            .map(|(index, axis)| (index, axis.clone()))
            .unzip();
        let dimensions = [actions.dimensions().to_vec(), dimensions];
        Self {
            adapter: adapter.clone(),
            actions: actions.clone(),
            contexts: contexts.clone(),
            context_axes,
            data: TrainingData { inputs: Vec::new(), outputs: Vec::new(), seed, dimensions },
            sign: 1.0,
            warp: Warp::None,
            estimated_noise_std: f64::NAN,
            posterior: Arc::new(UnknownConstant),
        }
    }

    pub fn input(&self, action: &[f64], context: &[f64]) -> Input {
        let reached = self.actions.reached(action, &self.contexts, context);
        Input {
            action: self.actions.dimensions().iter().zip(reached).map(|(axis, x)| axis.wrap(x)).collect(),
            context: self.context_axes.iter().map(|&axis| context[axis]).collect(),
        }
    }

    /// An action in each listed context.
    pub fn inputs(&self, action: &[f64]) -> Vec<Input> {
        self.contexts.points().map(|context| self.input(action, context)).collect()
    }

    pub fn record(&mut self, input: Input, value: f64) {
        self.data.inputs.push(input);
        self.data.outputs.push(self.sign * value);
    }

    pub fn fit(&mut self) -> Result<()> {
        if !self.data.inputs.is_empty() {
            self.posterior = self.adapter.surrogate.fit(&self.data).map_err(|error| self.blame(error))?.into();
        }
        match self.posterior.noise_std() {
            Some(std) if !(std.is_finite() && std >= 0.0) => {
                Err(self.blame(Error::new(format!("`noise_std` is {std}; give a finite number, at least 0"))))
            }
            _ => Ok(()),
        }
    }

    /// The noise standard deviation that the user or the plugin gives.
    pub fn known_noise_std(&self) -> Option<f64> {
        self.adapter.noise_std.or(self.posterior.noise_std())
    }

    pub fn summary(&self) -> Summary {
        let (outputs, count) = (&self.data.outputs, self.data.outputs.len().max(1) as f64);
        let mean = outputs.iter().sum::<f64>() / count;
        let spread = (outputs.iter().map(|output| (output - mean).powi(2)).sum::<f64>() / count).sqrt();
        let noise_std = self.known_noise_std().unwrap_or(self.estimated_noise_std);
        Summary {
            link: Link { warp: self.warp, noise_std },
            mean: self.sign * mean,
            signal_std: if spread.is_normal() { spread } else { 1.0 },
            assumed_noise_std: noise_std,
            size: outputs.len(),
            information_gain: None,
        }
    }

    pub fn predict(&self, inputs: &[Input]) -> Result<Prediction> {
        crate::stop::check()?;
        let checked = || {
            let mut found = self.posterior.predict(inputs)?;
            check_row("`predict`", "means", &found.mean, inputs)?;
            check_row("`predict`", "standard deviations", &found.std, inputs)?;
            ensure!(found.std.iter().all(|std| *std >= 0.0), "`predict` returned a negative standard deviation");
            found.mean.iter_mut().for_each(|mean| *mean *= self.sign);
            Ok(found)
        };
        checked().map_err(|error| self.blame(error))
    }

    pub fn predict_one(&self, input: &Input) -> Result<Predictive> {
        let Prediction { mean, std } = self.predict(std::slice::from_ref(input))?;
        Ok(Predictive { mean: mean[0], std: std[0] })
    }

    /// `count` joint samples, or `None` if the plugin cannot sample.
    pub fn sample(&self, inputs: &[Input], count: usize, random: &mut Random) -> Result<Option<Matrix>> {
        self.table("`sample`", self.posterior.sample(inputs, count, random), count, inputs, self.sign)
    }

    /// The joint posterior at `inputs`, whose marginals are `prediction`.
    pub fn joint(&self, inputs: &[Input], prediction: Prediction) -> Result<Joint> {
        let count = inputs.len();
        if count == 1 {
            return Ok(Joint { covariance: None, prediction });
        }
        let mut covariance = self.table("`covariance`", self.posterior.covariance(inputs), count, inputs, 1.0)?;
        if let Some(given) = &covariance {
            self.check_covariance(given, &prediction.std).map_err(|error| self.blame(error))?;
        } else {
            // Common random numbers keep the estimate smooth in the action.
            let random = &mut Random::new(self.data.seed, 0, Stream::Thompson);
            let samples = self.sample(inputs, CORRELATION_SAMPLES, random)?;
            covariance = samples.map(|samples| sample_covariance(&samples, &prediction.std));
        }
        Ok(Joint { covariance, prediction })
    }

    /// A covariance that is too small would end a study early, so it must agree with `predict`.
    fn check_covariance(&self, covariance: &Matrix, stds: &[f64]) -> Result<()> {
        let rounding = 1e-6 * stds.iter().fold(self.summary().signal_std, |most, std| most.max(*std)).powi(2);
        for (row, std) in stds.iter().enumerate() {
            let (variance, mut entries) = (covariance.row(row)[row], covariance.row(row).iter().zip(stds));
            ensure!(
                (variance - std * std).abs() <= COVARIANCE_TOLERANCE * std * std + rounding,
                "`covariance` gives a variance of {variance:.3e} where `predict` gives a standard deviation of {std:.3e}; \
                 return standard deviations from `predict`, and leave the noise out of both"
            );
            ensure!(
                entries.all(|(entry, other)| entry.abs() <= (1.0 + COVARIANCE_TOLERANCE) * std * other + rounding),
                "`covariance` implies a correlation beyond ±1; return a positive semi-definite matrix"
            );
        }
        Ok(())
    }

    pub fn joint_at(&self, inputs: &[Input]) -> Result<Joint> {
        self.joint(inputs, self.predict(inputs)?)
    }

    /// The error for a feature that needs a method that the plugin lacks.
    pub fn lacks(&self, feature: &str, methods: &str) -> Error {
        self.blame(Error::new(format!("{feature} needs the method {methods}; add it to the surrogate")))
    }

    pub fn blame(&self, error: Error) -> Error {
        error.within(format_args!("surrogate `{}`", self.adapter.name))
    }

    /// Checks that a method returned `rows` rows with an entry for each input, and multiplies them by `factor`.
    fn table(
        &self,
        method: &str,
        returned: Result<Option<Vec<Vec<f64>>>>,
        rows: usize,
        inputs: &[Input],
        factor: f64,
    ) -> Result<Option<Matrix>> {
        let checked = || {
            let Some(table) = returned? else { return Ok(None) };
            let (found, columns) = (table.len(), inputs.len());
            ensure!(found == rows, "{method} returned {found} rows; give {rows} rows of {columns} values");
            table.iter().try_for_each(|row| check_row(method, "columns", row, inputs))?;
            Ok(Some(Matrix::from_fn(rows, columns, |row, column| factor * table[row][column])))
        };
        checked().map_err(|error| self.blame(error))
    }
}

fn check_row(method: &str, entries: &str, row: &[f64], inputs: &[Input]) -> Result<()> {
    let (found, count) = (row.len(), inputs.len());
    ensure!(found == count, "{method} returned {found} {entries} for {count} inputs; give one for each");
    for (value, Input { action, context }) in row.iter().zip(inputs) {
        ensure!(
            value.is_finite(),
            "{method} returned {value} at the action {action:?} and context {context:?}; give finite numbers"
        );
    }
    Ok(())
}

/// The samples' correlations, scaled to the standard deviations `stds`.
fn sample_covariance(samples: &Matrix, stds: &[f64]) -> Matrix {
    let mut columns = samples.transposed(samples.columns());
    for (index, std) in stds.iter().enumerate() {
        let column = columns.row_mut(index);
        let mean = column.iter().sum::<f64>() / column.len() as f64;
        column.iter_mut().for_each(|value| *value -= mean);
        let length = weighted_sum(column, column).sqrt();
        column.iter_mut().for_each(|value| *value = if length > 0.0 { *value / length * std } else { 0.0 });
    }
    Matrix::from_fn(stds.len(), stds.len(), |i, j| {
        if i == j { stds[i] * stds[i] } else { weighted_sum(columns.row(i), columns.row(j)) }
    })
}

/// A joint normal posterior. Without a covariance matrix, its entries are perfectly correlated.
pub struct Joint {
    pub prediction: Prediction,
    pub covariance: Option<Matrix>,
}

impl Joint {
    /// Each entry's covariance with the weighted sum of the first `weights.len()` entries.
    pub fn covariances_with(&self, weights: &[f64]) -> Vec<f64> {
        let stds = &self.prediction.std;
        match &self.covariance {
            Some(covariance) => (0..stds.len()).map(|row| weighted_sum(weights, covariance.row(row))).collect(),
            None => {
                let total = weighted_sum(weights, stds);
                stds.iter().map(|std| std * total).collect()
            }
        }
    }

    pub fn expectation_std(&self, weights: &[f64]) -> f64 {
        weighted_sum(weights, &self.covariances_with(weights)).max(0.0).sqrt()
    }

    /// The joint confidence bound.
    pub fn bound(&self, beta: f64, weights: &[f64]) -> Vec<f64> {
        let std = self.expectation_std(weights);
        let scale = if std > 0.0 { beta / std } else { 0.0 };
        self.prediction.mean.iter().zip(self.covariances_with(weights)).map(|(mean, own)| mean + scale * own).collect()
    }
}

impl JointPredictive for Joint {
    fn mean(&self) -> &[f64] {
        &self.prediction.mean
    }

    fn stds(&self) -> &[f64] {
        &self.prediction.std
    }

    fn covariance(&self) -> Matrix {
        let stds = &self.prediction.std;
        self.covariance.clone().unwrap_or_else(|| Matrix::from_fn(stds.len(), stds.len(), |i, j| stds[i] * stds[j]))
    }

    fn covariances(&self, weights: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let covariances = self.covariances_with(weights);
        (covariances.clone(), covariances)
    }
}

/// The posterior before the first observation: one standard normal value everywhere, so that all actions tie.
struct UnknownConstant;

impl Posterior for UnknownConstant {
    fn predict(&self, inputs: &[Input]) -> Result<Prediction> {
        Ok(Prediction::new(vec![0.0; inputs.len()], vec![1.0; inputs.len()]))
    }

    fn covariance(&self, inputs: &[Input]) -> Result<Option<Vec<Vec<f64>>>> {
        Ok(Some(vec![vec![1.0; inputs.len()]; inputs.len()]))
    }

    fn sample(&self, inputs: &[Input], count: usize, random: &mut Random) -> Result<Option<Vec<Vec<f64>>>> {
        Ok(Some((0..count).map(|_| vec![random.normal(); inputs.len()]).collect()))
    }
}
