//! Predictions beyond the trials: trends, small designs and data from a related source.

use robos_lab::{Json, Registry, json};

use crate::common::*;
use crate::suggest::*;

#[test]
fn a_straight_rise_carries_on_beyond_the_tried_range() {
    let advice = case("narrow-window").advice(&[]);
    assert_eq!(advice["verdict"]["state"], "continue");
    // The results follow 0.9 · heat.
    let (heat, interval) = (number(&advice["next"]["action"]["heat"]), numbers(&advice["next"]["interval"]));
    assert!(heat >= 225.0, "{heat}");
    assert!((interval[0]..interval[1]).contains(&(0.9 * heat)), "{interval:?}");
    assert!(warning_lines(&advice, "outside_trials").is_some());

    let without = case("narrow-window");
    without.edit("study.yaml", "tau:", "model: { trend: false }\ntau:");
    assert!(number(&without.advice(&[])["best"]["expected_reward"]) < 100.0);
}

#[test]
fn uncertainty_grows_with_the_distance_from_the_trials_in_actions_and_contexts() {
    let trial = |index: u32| {
        let (x, c) = (f64::from(index % 5), f64::from(index / 5));
        json!({ "x": x, "c": c, "y": 2.0 * x - c + 0.1 * f64::from(index * 7 % 3) })
    };
    let (range, trials) = (json!({ "from": 0, "to": 40, "step": 4 }), (0..25).map(trial).collect::<Vec<Json>>());
    let study =
        json!({ "actions": { "x": range }, "contexts": { "c": range }, "reward": "y", "tau": 5, "trials": trials });
    let folder = Folder::new();
    folder.write("study.yaml", study.to_string());
    let interval = |x: u32, c: u32| {
        let (x, c) = (format!("x={x}"), format!("c={c}"));
        let printed = folder.run(&["predict", "study.yaml", &x, &c, "--json"]).succeeds();
        numbers(&serde_json::from_str::<Json>(&printed.out).unwrap()["predictions"][0]["interval"])
    };
    for (far, further, truth) in [(interval(20, 0), interval(40, 0), 80.0), (interval(0, 20), interval(0, 40), -40.0)] {
        assert!(further[1] - further[0] > 1.3 * (far[1] - far[0]), "{far:?} {further:?}");
        assert!((further[0]..further[1]).contains(&truth), "{further:?}");
    }
}

#[test]
fn a_trend_in_the_logarithm_does_not_grow_exponentially_for_ever() {
    let study = "observations: trials.csv\nactions: { x: { from: 0, to: 100 } }\ngoals: { y: { prefer: high, transform: log } }";
    let rows: String = (0..10).map(|x| format!("{x},{}\n", 2_f64.powi(x))).collect();
    let expected = number(&advice(study, &format!("x,y\n{rows}"))["best"]["goals"]["y"]["expected"]);
    // The exponential would reach 10³⁰.
    assert!((512.0..1e6).contains(&expected), "{expected}");
}

#[test]
fn an_experiment_can_have_a_trend_too() {
    let run_with = |trend: bool| {
        let model = json!({ "trend": trend });
        let settings = json!({ "environment": "branin", "policies": ["so"], "model": model, "rounds": 12, "runs": 1 });
        Registry::builtin().experiment(&settings).unwrap().numbers("predicted_std").unwrap()
    };
    assert_ne!(run_with(true), run_with(false));
}

#[test]
fn a_finished_screening_design_shows_which_factors_matter() {
    let advice = case("screening-design").advice(&[]);
    assert_ne!(advice["verdict"]["state"], "start");
    let shares = advice["importance"]["y"].as_object().unwrap();
    let important: Vec<&String> = shares.iter().filter(|(_, share)| number(share) > 0.05).map(|own| own.0).collect();
    assert_eq!(important.len(), 3, "{shares:?}");
    assert!(["f1", "f4", "f13"].iter().all(|name| important.iter().any(|own| own == name)), "{shares:?}");
}

#[test]
fn replicates_alone_do_not_end_the_initial_design() {
    let (folder, study) = (case("screening-design"), case("screening-design").text("study.yaml"));
    let text = folder.text("trials.csv");
    let mut lines = text.lines();
    // Each action gets an arbitrary result, which its replicate repeats.
    let arbitrary = |line: &str| {
        let action = line.rsplit_once(',').unwrap().0;
        format!("{action},{}\n", action.bytes().fold(7_u32, |hash, byte| (hash * 31 + u32::from(byte)) % 1009))
    };
    let sheet = format!("{}\n{}", lines.next().unwrap(), lines.map(arbitrary).collect::<String>());
    assert_eq!(advice(&study, &sheet)["verdict"]["state"], "start");
}

#[test]
fn a_small_but_clear_effect_is_listed_with_its_share() {
    let printed = case("cheapest-within-spec").run(&["suggest", "study.yaml", "--verbose"]).succeeds();
    let line = printed.out.lines().find(|line| line.starts_with("Parameter importance for impurity")).unwrap();
    assert!(line.contains("equiv ("), "{line}");
}

#[test]
fn rows_from_a_related_source_inform_the_model_but_are_not_counted() {
    let (folder, given) = (case("before-first-plant-run"), ["--given", "scale=plant"]);
    let advice = folder.advice(&given);
    let chances: Vec<f64> = advice["ranking"].as_array().unwrap().iter().map(|own| number(&own["chance"])).collect();
    assert!(chances.iter().all(|chance| *chance <= chances[0]), "{chances:?}");
    assert_eq!(advice["best"]["trials"], 0);
    assert!(advice["breaks"].as_array().unwrap().iter().all(|own| own["trials"] == 0), "{advice}");
    let printed = folder.run(&["suggest", "study.yaml", given[0], given[1]]).succeeds();
    assert_contains(&printed.out, &["trials.csv: 0, and 150 from other contexts"]);

    // However poor the lab's results, they cannot show that the plant will miss a goal.
    folder.edit("study.yaml", "87", "8700");
    assert_eq!(folder.advice(&given)["verdict"]["state"], "continue");
}
