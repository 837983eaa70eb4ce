//! The start, the batch and the action to adopt. Out comes one plain [`Recommendation`].

mod acquisition;
mod actions;
mod adopt;
mod aim;
mod assessment;
mod batch;
mod caveats;
mod confidence;
mod conflict;
mod evidence;
mod merit;
mod options;
mod order;
mod plate;
mod recommend;
mod recommendation;
mod robustness;
mod start;

pub use assessment::Assessment;
pub use recommend::{Extras, Figures, Progress, recommend};
pub use recommendation::{GoalSummary, Line, Profile, Proposed, RANKED, Recommendation, ShiftCurves, ThresholdCurves};
