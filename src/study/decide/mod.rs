//! The start, the batch and the action to adopt. Out comes one plain [`Recommendation`].

mod acquisition;
mod actions;
mod adopt;
mod aim;
mod assessment;
mod basis;
mod batch;
mod breaks;
mod caveats;
mod confidence;
mod conflict;
mod evidence;
mod importance;
mod merit;
mod options;
mod order;
mod plate;
mod predict;
mod recommend;
mod recommendation;
mod robustness;
mod start;
mod verdict;

pub use assessment::{Assessment, Practice};
pub use breaks::{Break, Place};
pub use predict::{Predictions, predict};
pub use recommend::{Extras, Figures, Progress, recommend};
pub use recommendation::{
    Basis, GoalSummary, Line, Profile, Proposed, RANKED, Recommendation, ShiftCurves, ThresholdCurves,
};
pub use verdict::{Confirmation, Verdict};
