//! What a policy sees, against the results' rows and a direct solve.

use std::sync::{Arc, Mutex};

use nalgebra::{DMatrix, DVector};
use robos_lab::{Choice, Json, Plugin, Policy, Random, Registry, Result, Results, Status, View, json};

use crate::common::*;

/// Runs a closure as a policy with these settings, once, and returns what it noted in each round.
pub fn noting<T: Send + 'static>(
    study: Json,
    settings: Json,
    note: impl Fn(&View, &mut Random) -> T + Send + Sync + Copy + 'static,
) -> (Results, Vec<T>) {
    struct Noting<T, F>(Arc<Mutex<Vec<T>>>, F);
    impl<T, F: Fn(&View, &mut Random) -> T> Policy for Noting<T, F> {
        fn choose(&mut self, view: &View, random: &mut Random) -> Result<Choice> {
            self.0.lock().unwrap().push(self.1(view, random));
            Ok(Choice::new(random.index(view.actions.count()), 0.0))
        }
    }
    let (mut registry, notes) = (Registry::builtin(), Arc::new(Mutex::new(Vec::new())));
    let shared = notes.clone();
    registry.add_policy(Plugin::new("noting", ""), move |_| Ok(Box::new(Noting(shared.clone(), note)))).unwrap();
    let policy = with(json!({ "name": "noting" }), settings);
    let results = registry.experiment(&with(study, json!({ "policies": [policy], "runs": 1 }))).unwrap();
    (results, std::mem::take(&mut notes.lock().unwrap()))
}

/// A study under the model of [`Direct`].
pub fn small_study(actions: Json, contexts: Json) -> Json {
    let model = json!({ "kernel": "rbf", "lengthscale": [1.5, 4], "mean": 0.2, "signal_std": 0.7, "noise_std": 0.05 });
    let environment = json!({ "name": "synthetic", "actions": actions, "contexts": contexts });
    synthetic(json!({ "environment": environment, "model": model, "rounds": 30 }))
}

/// The textbook posterior, from the view's history alone.
pub struct Direct {
    trials: Vec<[f64; 2]>,
    inverse: DMatrix<f64>,
    residuals: DVector<f64>,
    contexts: Vec<f64>,
}

fn kernel(rows: &[[f64; 2]], columns: &[[f64; 2]]) -> DMatrix<f64> {
    DMatrix::from_fn(rows.len(), columns.len(), |i, j| {
        let squared = ((rows[i][0] - columns[j][0]) / 1.5).powi(2) + ((rows[i][1] - columns[j][1]) / 4.0).powi(2);
        0.49 * (-0.5 * squared).exp()
    })
}

impl Direct {
    pub fn new(view: &View) -> Self {
        let trials: Vec<[f64; 2]> = view.history.iter().map(|trial| [trial.x[0], trial.c[0]]).collect();
        let count = trials.len();
        let noisy = kernel(&trials, &trials) + DMatrix::identity(count, count) * 0.0025;
        let residuals = view.history.iter().map(|trial| trial.observation.unwrap() - 0.2);
        let contexts = (0..view.contexts.count()).map(|context| view.contexts.point(context).coordinates[0]).collect();
        let inverse = noisy.cholesky().unwrap().inverse();
        Self { inverse, residuals: DVector::from_iterator(count, residuals), trials, contexts }
    }

    fn slice(&self, action: f64) -> Vec<[f64; 2]> {
        self.contexts.iter().map(|context| [action, *context]).collect()
    }

    pub fn mean(&self, action: f64) -> DVector<f64> {
        (kernel(&self.slice(action), &self.trials) * &self.inverse * &self.residuals).add_scalar(0.2)
    }

    pub fn covariance(&self, first: f64, second: f64) -> DMatrix<f64> {
        let (first, second) = (self.slice(first), self.slice(second));
        kernel(&first, &second) - kernel(&first, &self.trials) * &self.inverse * kernel(&self.trials, &second)
    }
}

#[test]
fn predictions_and_covariances_match_a_direct_solve() {
    // Few contexts give repeats. Continuous ones lie off the grid, and 43 of them fill no whole number of strips.
    for contexts in [json!([-3, 0, 4]), json!({ "bounds": [[-12, 12]], "count": 43 })] {
        let study = with(small_study(json!([-2.5, 0, 1, 2.5]), contexts), json!({ "initial_samples": 0 }));
        let (_, errors) = noting(study, json!({}), |view, _| {
            let (direct, mut errors) = (Direct::new(view), Vec::new());
            for action in [-2.5, 0.37, 9.0] {
                let (ours, variances) =
                    (view.predict(&[action]).unwrap(), direct.covariance(action, action).diagonal());
                errors.push((DVector::from(ours.mean) - direct.mean(action)).amax());
                errors.push((DVector::from(ours.std) - variances.map(f64::sqrt)).amax());
            }
            for (first, second, expected) in [(1, 1, direct.covariance(0.0, 0.0)), (2, 3, direct.covariance(1.0, 2.5))]
            {
                let ours = view.covariance(first, second).unwrap();
                errors.push((DMatrix::from_fn(ours.rows(), ours.columns(), |i, j| ours.row(i)[j]) - expected).amax());
            }
            errors
        });
        assert!(errors.len() == 30 && errors.concat().iter().all(|error| *error < 1e-8), "{errors:?}");
    }
}

#[test]
fn samples_have_the_posteriors_mean_and_covariance() {
    const DRAWS: usize = 20_000;
    let study = with(small_study(json!([0, 1]), json!([-3, 0, 4])), json!({ "rounds": 2, "initial_samples": 1 }));
    let (_, notes) = noting(study, json!({}), |view, random| {
        let direct = Direct::new(view);
        let (mut first, mut products) = (Vec::new(), Vec::new());
        for _ in 0..DRAWS {
            let sample = view.sample(random).unwrap();
            first.push(sample.row(0)[1] - direct.mean(0.0)[1]);
            products.push(first.last().unwrap() * (sample.row(1)[2] - view.mean.row(1)[2]));
        }
        [(first, 0.0), (products, direct.covariance(0.0, 1.0)[(1, 2)])]
    });
    for (draws, expected) in notes.concat() {
        assert_close(mean(&draws), expected, 4.0 * standard_error(&draws));
    }
}

#[test]
fn drawing_samples_leaves_the_values_of_thompson_sampling_as_they_were() {
    let first_values = |draws: bool| {
        let study = small_study(json!([0, 1]), json!([-3, 0, 4]));
        let (_, values) = noting(study, json!({ "exploration": "thompson" }), move |view, random| {
            if draws {
                view.sample(&mut random.clone()).unwrap();
            }
            view.values.row(0)[0]
        });
        values
    };
    assert_eq!(first_values(true), first_values(false));
}

#[test]
fn the_history_is_never_copied() {
    let (_, addresses) = noting(synthetic(json!({})), json!({}), |view, _| view.history.record(0).x.as_ptr() as usize);
    assert!(addresses.len() == 40 && addresses.iter().all(|address| *address == addresses[0]));
}

#[test]
fn bad_questions_to_a_view_are_errors() {
    let (_, notes) = noting(synthetic(json!({ "rounds": 1 })), json!({}), |view, _| {
        let errors = [
            view.predict(&[0.0, 1.0]).unwrap_err(),
            view.predict(&[f64::NAN]).unwrap_err(),
            view.covariance(0, 8).unwrap_err(),
            view.maximise(|_| Ok(f64::NAN)).unwrap_err(),
            view.distance(&[1.0]).unwrap_err(),
            view.distance(&[0.0; 50]).unwrap_err(),
        ];
        errors.map(|error| error.to_string()).join("\n")
    });
    assert_contains(
        &notes[0],
        &["2 coordinates", "finite", "action 8 is out of range", "is NaN", "1 weights", "sum to 0"],
    );
}

#[test]
fn maximise_finds_the_best_action_on_a_list_and_in_a_box() {
    for actions in [json!([-2.5, 0, 1, 2.5]), json!({ "bounds": [[-3.5, 3.5]], "count": 12 })] {
        let (_, gaps) = noting(small_study(actions, json!([-3, 0, 4])), json!({}), |view, _| {
            let score = |values: &[f64]| values[0] + 2.0 * values[2];
            let direct = Direct::new(view);
            let score_at = |action: f64| {
                let deviations = direct.covariance(action, action).diagonal().map(f64::sqrt);
                score((direct.mean(action) + deviations * view.beta).as_slice())
            };
            let all: Vec<f64> = match view.actions.is_continuous() {
                true => (0..=700).map(|step| f64::from(step) / 100.0 - 3.5).collect(),
                false => vec![-2.5, 0.0, 1.0, 2.5],
            };
            let best = all.into_iter().map(score_at).fold(f64::MIN, f64::max);
            best - view.maximise(|values| Ok(score(values))).unwrap().score
        });
        // A local search may end on the second of two peaks, but never above the highest.
        let found = gaps.iter().filter(|gap| gap.abs() < 1e-3).count();
        assert!(found >= 27 && gaps.iter().all(|gap| *gap > -1e-3), "{gaps:?}");
    }
}

/// `μ + β · Σr / √(rᵀΣr)`.
fn joint_values(view: &View, direct: &Direct, action: f64) -> DVector<f64> {
    let reference = DVector::from_column_slice(view.reference.weights());
    let pulled = direct.covariance(action, action) * &reference;
    direct.mean(action) + &pulled * (view.beta / pulled.dot(&reference).sqrt())
}

#[test]
fn joint_values_match_a_direct_computation() {
    // Seventy actions fill more than one batch. The reference changes in every round.
    let actions: Json = (0..70).map(|step| f64::from(step) / 10.0 - 3.5).collect();
    let mut study =
        with(small_study(actions, json!({ "bounds": [[-12, 12]], "count": 11 })), json!({ "initial_samples": 0 }));
    study["environment"]["reference"] = json!("empirical");
    let (_, errors) = noting(study, json!({ "exploration": "joint" }), |view, _| {
        let direct = Direct::new(view);
        let error = |action: usize| {
            let expected = joint_values(view, &direct, view.actions.point(action).coordinates[0]);
            (DVector::from_column_slice(view.values.row(action)) - expected).amax()
        };
        (0..70).map(error).collect::<Vec<_>>()
    });
    assert!(errors.len() == 30 && errors.concat().iter().all(|error| *error < 1e-8), "{errors:?}");
}

#[test]
fn joint_optimism_is_refined_in_a_box() {
    let study = small_study(json!({ "bounds": [[-3.5, 3.5]], "count": 6 }), json!([-3, 0, 4]));
    let (_, gaps) = noting(study, json!({ "exploration": "joint" }), |view, random| {
        // The worst context is not where the reference is, so its gradient has all three parts.
        let choice = Registry::builtin().policy("wrbo").unwrap().choose(view, random).unwrap();
        let direct = Direct::new(view);
        let score_at = |step: i32| joint_values(view, &direct, f64::from(step) / 200.0 - 3.5).min();
        let scores: Vec<f64> = (0..=1400).map(score_at).collect();
        let is_peak =
            |at: &usize| scores[at.saturating_sub(1)..=1400.min(at + 1)].iter().all(|near| *near <= scores[*at]);
        (0..=1400).filter(is_peak).map(|peak| (scores[peak] - choice.score).abs()).fold(f64::INFINITY, f64::min)
    });
    assert!(gaps.iter().filter(|gap| **gap < 2e-3).count() >= 27, "{gaps:?}");
}

#[test]
fn expected_improvement_matches_a_direct_integral() {
    let (_, errors) = noting(small_study(json!([-2.5, 0, 1, 2.5]), json!([-3, 0, 4])), json!({}), |view, random| {
        let (direct, reference) = (Direct::new(view), DVector::from_column_slice(view.reference.weights()));
        let actions = [-2.5, 0.0, 1.0, 2.5];
        let means = actions.map(|action| direct.mean(action).dot(&reference));
        let mark = means.into_iter().fold(f64::MIN, f64::max);
        let improvement = |action: usize| {
            let std = (direct.covariance(actions[action], actions[action]) * &reference).dot(&reference).sqrt();
            let scores = (-8000..=8000).map(|step| f64::from(step) / 1000.0);
            let terms = scores.map(|z| (means[action] + std * z - mark).max(0.0) * (-0.5 * z * z).exp());
            terms.sum::<f64>() / 1000.0 / std::f64::consts::TAU.sqrt()
        };
        let choice = Registry::builtin().policy("ei").unwrap().choose(view, random).unwrap();
        let best = (0..4).map(improvement).fold(0.0, f64::max);
        let expectations = view.expectations(view.reference.weights()).unwrap();
        let (listed, free) = (expectations.listed()[2], expectations.at(&[1.0]).unwrap());
        vec![
            choice.score - best,
            improvement(choice.index().unwrap()) - best,
            listed.std - free.std,
            listed.mean - means[2],
            free.mean - means[2],
        ]
    });
    assert!(errors.concat().iter().all(|error| error.abs() < 1e-7), "{errors:?}");
}

#[test]
fn the_margin_is_the_greatest_radius_at_which_drbo_reaches_tau() {
    let mut outcomes = [0; 3];
    for distance in ["mmd", "tv", "wasserstein", "kl", "chi2"] {
        for tau in [0.25, 0.6, 1.2] {
            let study = synthetic(json!({ "tau": tau, "distance": distance, "rounds": 60, "model": { "beta": 1 } }));
            let (_, kinds) = noting(study, json!({}), |view, random| {
                let mut ask = |policy: Json| Registry::builtin().policy(policy).unwrap().choose(view, random).unwrap();
                let margin = ask(json!("margin"));
                let mut drbo = |radius: f64| ask(json!({ "name": "drbo", "radius": radius }));
                if margin.status == Status::Infeasible {
                    assert!(margin.score == 0.0 && drbo(0.0).score < view.tau && drbo(0.0).index() == margin.index());
                    0
                } else if margin.score.is_infinite() {
                    assert!(drbo(1e99).score >= view.tau && drbo(1e99).index() == margin.index());
                    1
                } else {
                    assert_close(drbo(margin.score).score, view.tau, 1e-7);
                    assert_eq!(drbo(margin.score).index(), margin.index());
                    2
                }
            });
            kinds.into_iter().for_each(|kind| outcomes[kind] += 1);
        }
    }
    assert!(outcomes.iter().all(|count| *count > 50), "{outcomes:?}");
}

#[test]
fn the_newer_policies_find_in_a_box_what_a_fine_list_would() {
    for name in ["margin", "ei"] {
        let fine: Json = (0..=1400).map(|step| f64::from(step) / 200.0 - 3.5).collect();
        let scores = [json!({ "from": -3.5, "to": 3.5 }), fine].map(|actions| {
            // A sheet gives both the same trials.
            let study = json!({ "observations": "t.csv", "actions": { "x": actions },
                "contexts": { "c": [0, 1, 2] }, "reward": "y", "tau": 0.7, "reference": [6, 3, 1], "policy": name,
                "model": { "lengthscale": 1.5, "mean": 0, "signal_std": 0.5, "noise_std": 0.05 } });
            let trials = (-3..=3).flat_map(|x| {
                (0..3)
                    .map(move |c| format!("{x},{c},{}\n", 1.0 - 0.1 * f64::from(x * x) + 0.2 * f64::from(c * (x - 2))))
            });
            let folder = Folder::new();
            folder.write("s.yaml", study.to_string()).write("t.csv", format!("x,c,y\n{}", trials.collect::<String>()));
            let advice: Json =
                serde_json::from_str(&folder.run(&["suggest", "s.yaml", "--json"]).succeeds().out).unwrap();
            advice["next"]["action"]["x"].as_f64().unwrap()
        });
        assert_close(scores[0], scores[1], 0.005);
    }
}
