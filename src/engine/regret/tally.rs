//! A round's regrets, and their totals over a run.

/// What a round's regrets are measured against.
#[derive(Debug, Clone, Copy)]
pub struct Yardstick {
    pub tau: f64,
    pub shift: f64,
    pub true_fragility: f64,
}

/// What the best actions of a round reach. What nobody asked for is NaN.
#[derive(Debug, Clone, Copy)]
pub struct Best {
    /// Under the actual distribution.
    pub expectation: f64,
    /// In the ball of this radius.
    pub worst_case: f64,
    pub radius: f64,
}

impl Best {
    pub const UNKNOWN: Self = Self { expectation: f64::NAN, worst_case: f64::NAN, radius: f64::NAN };

    pub fn shortfalls(self, expectation: f64, worst_case: f64) -> Shortfalls {
        Shortfalls {
            ordinary: shortfall(self.expectation - expectation),
            robust: shortfall(self.worst_case - worst_case),
        }
    }
}

/// The two regrets that need no threshold.
#[derive(Debug, Clone, Copy, Default)]
pub struct Shortfalls {
    pub ordinary: f64,
    pub robust: f64,
}

/// The regrets of a round. What is unknown is NaN.
#[derive(Debug, Clone, Copy)]
pub struct Regret {
    pub expected_reward: f64,
    pub true_fragility: f64,
    pub lenient: f64,
    pub robust: f64,
    pub total_lenient: f64,
    pub total_robust: f64,
    pub shortfalls: Shortfalls,
    pub total_shortfalls: Shortfalls,
}

/// The totals of a run so far.
#[derive(Debug, Default)]
pub struct Totals {
    lenient: f64,
    robust: f64,
    shortfalls: Shortfalls,
    pub shift: f64,
}

impl Totals {
    /// Adds a round whose action has this noise-free expectation under the actual distribution.
    pub fn add(
        &mut self,
        expected_reward: f64,
        Yardstick { tau, shift, true_fragility }: Yardstick,
        shortfalls: Shortfalls,
    ) -> Regret {
        // Nothing is promised under an infinite shift, even by an action of no fragility.
        let excused = if true_fragility == f64::INFINITY || shift == f64::INFINITY {
            f64::INFINITY
        } else {
            true_fragility * shift
        };
        let (lenient, robust) = (shortfall(tau - expected_reward), shortfall(tau - excused - expected_reward));
        self.lenient += known_or_zero(lenient);
        self.robust += known_or_zero(robust);
        self.shortfalls.ordinary += known_or_zero(shortfalls.ordinary);
        self.shortfalls.robust += known_or_zero(shortfalls.robust);
        self.shift += shift;
        let with_threshold = |total: f64| if tau.is_nan() { f64::NAN } else { total };
        Regret {
            expected_reward,
            true_fragility,
            lenient,
            robust,
            total_lenient: with_threshold(self.lenient),
            total_robust: with_threshold(self.robust),
            shortfalls,
            total_shortfalls: self.shortfalls,
        }
    }
}

/// Written so that an unknown regret stays unknown, where `max` would make it 0.
fn shortfall(gap: f64) -> f64 {
    if gap < 0.0 { 0.0 } else { gap }
}

fn known_or_zero(regret: f64) -> f64 {
    if regret.is_nan() { 0.0 } else { regret }
}
