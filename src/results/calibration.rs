//! Whether a model was surprised too often, and what to change then.

use serde_json::Value as Json;

/// A sound model leaves 5% outside its band, and a reward with a kink several times that. Six times is far too many.
const TOO_OFTEN: f64 = 0.3;

/// For each number of a model, the change that widens its band.
const WIDENINGS: [(&str, &str); 4] = [
    ("mean", "set `mean` near the typical reward"),
    ("signal_std", "raise `signal_std`"),
    ("noise_std", "raise `noise_std`"),
    ("lengthscale", "shorten `lengthscale`"),
];
/// Settings that suit a rough reward.
const FOR_ROUGH_REWARDS: [(&str, &str); 2] = [("transform", "auto"), ("kernel", "matern32")];

#[derive(Default, Clone, Copy)]
pub struct Calibration {
    pub outside: usize,
    pub observations: usize,
}

impl Calibration {
    pub fn share(self) -> f64 {
        self.outside as f64 / self.observations as f64
    }

    /// Far too often, and by more than chance gives in a short study.
    pub fn is_poor(self) -> bool {
        let count = self.observations as f64;
        self.share() > TOO_OFTEN && self.outside as f64 > 2.0 + 0.05 * count + 4.0 * (0.05 * 0.95 * count).sqrt()
    }
}

/// Names only the numbers that were given, or else only the settings that are not yet in use.
pub fn remedy(models: &[Json]) -> String {
    let differs = |key: &str, value: &str| models.iter().any(|model| model[key] != value);
    let changes: Vec<&str> =
        WIDENINGS.iter().filter(|(key, _)| differs(key, "fitted")).map(|(_, change)| *change).collect();
    if !changes.is_empty() {
        return format!("In `model`, {}, or leave out what should be fitted", changes.join(", "));
    }
    let unused = FOR_ROUGH_REWARDS.iter().filter(|(key, value)| differs(key, value));
    let mut changes: Vec<String> = unused.map(|(key, value)| format!("the model's `{key}` \"{value}\"")).collect();
    changes.push("more `initial_samples`".to_owned());
    format!("The reward may have kinks or span decades: try {}", changes.join(", or "))
}
