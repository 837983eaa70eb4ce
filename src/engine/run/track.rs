//! The columns that a run records. A track is one policy's run: its rows end to end, with NaN for null.

use crate::engine::regret::bounds;
use crate::engine::settings::Plan;
use crate::math::matrix::Matrix;
use crate::math::space::Space;

/// The `status` column's values, by their code in a track.
pub const STATUS_NAMES: [&str; 4] = ["solved", "infeasible", "inexact", "initial"];
pub const INITIAL: f64 = 3.0;

#[derive(Debug, Clone)]
pub enum Kind {
    Number,
    Index,
    /// An index into these names.
    Name(Vec<String>),
    /// This many numbers.
    List(usize),
}

#[derive(Debug, Clone)]
pub struct Field {
    pub name: String,
    pub kind: Kind,
}

impl Field {
    pub fn width(&self) -> usize {
        if let Kind::List(width) = self.kind { width } else { 1 }
    }
}

/// The first run's reward and first round's distributions, for drawing.
pub struct Surface {
    pub rewards: Option<Matrix>,
    pub reference: Vec<f64>,
    pub actual: Vec<f64>,
}

pub struct Outcome {
    pub fields: Vec<Field>,
    /// By policy, then run.
    pub tracks: Vec<Vec<f64>>,
    pub surface: Surface,
}

/// The fields of a row, in the order that the run loop writes them.
pub fn fields(plan: &Plan) -> Vec<Field> {
    let field = |name: &str, kind: Kind| Field { name: name.to_owned(), kind };
    let numbers = |names: &[&str]| names.iter().map(|name| field(name, Kind::Number)).collect::<Vec<_>>();
    let coordinates = |prefix: &str, space: &Space| {
        let axes = space.dimensions().iter();
        axes.map(|axis| field(&format!("{prefix}_{}", axis.name), axis.levels.clone().map_or(Kind::Number, Kind::Name)))
            .collect()
    };
    let coordinates: [Vec<Field>; 2] = [coordinates("x", plan.actions()), coordinates("c", plan.contexts())];
    let mut fields =
        vec![field("round", Kind::Index), field("action_index", Kind::Index), field("context_index", Kind::Index)];
    fields.extend(coordinates.concat());
    fields.extend(numbers(&["observation", "tau", "beta", "shift", "score"]));
    fields.push(field("status", Kind::Name(STATUS_NAMES.map(str::to_owned).into())));
    fields.extend(numbers(&["expected_reward", "true_fragility", "lenient_regret", "rs_regret"]));
    fields.extend(numbers(&[
        "cum_lenient_regret",
        "cum_rs_regret",
        "predicted_mean",
        "predicted_std",
        "information_gain",
    ]));
    if plan.model.known.complete().is_none() {
        fields.extend(
            coordinates.iter().flatten().map(|axis| field(&format!("fit_lengthscale_{}", axis.name), Kind::Number)),
        );
        fields.extend(numbers(&["fit_mean", "fit_signal_std", "fit_noise_std"]));
    }
    if plan.bounds {
        fields.extend(numbers(&bounds::COLUMNS));
    }
    if plan.trace {
        fields.extend(["reference", "actual"].map(|name| field(name, Kind::List(plan.contexts().count()))));
    }
    fields
}
