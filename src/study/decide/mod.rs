//! Decides the initial design, the next batch and the recommended action, as one [`Recommendation`].

mod actions;
mod assessment;
mod basis;
mod batch;
mod breaks;
mod caveats;
mod conflict;
mod contexts;
mod edges;
mod evidence;
mod failed;
mod front;
mod importance;
mod offsets;
mod options;
mod outlook;
mod predict;
mod problem;
mod recommend;
mod recommendation;
mod robustness;
mod start;
mod survival;
mod verdict;
mod window;

pub use assessment::{Assessment, Practice};
pub use batch::Proposal;
pub use breaks::{Break, Place};
pub use failed::{FailedPart, Values};
pub use importance::Importance;
pub use outlook::Outlook;
pub use predict::{Predictions, predict};
pub use problem::Aim;
pub use recommend::{Extras, Figures, Progress, recommend};
pub use recommendation::{
    Basis, GoalSummary, Line, Profile, Proposed, RANKED, Recommendation, ShiftCurves, ThresholdCurves,
};
pub use survival::{Nominal, Survival};
pub use verdict::{Confirmation, Gain, Subject, Verdict};
pub use window::{Found, ProbabilityMap, WindowSummary};
