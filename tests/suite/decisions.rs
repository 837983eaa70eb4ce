//! Decisions from the posterior: the next trials, the recommendation, the expected gain and the verdict.

use robos_lab::{Json, json};
use statrs::distribution::{Continuous, ContinuousCDF, Normal};

use crate::common::*;

fn state(advice: &Json) -> &str {
    advice["verdict"]["state"].as_str().unwrap()
}

fn text(advice: &Json) -> &str {
    advice["verdict"]["text"].as_str().unwrap()
}

fn study(settings: &str, sheet: &str) -> Folder {
    let folder = Folder::new();
    folder.write("study.yaml", format!("observations: trials.csv\n{settings}")).write("trials.csv", sheet);
    folder
}

/// Each result leaves its action and context with half that result as the mean, and variance 2.
const INDEPENDENT: &str = "model: { lengthscale: 0.01, mean: 0, signal_std: 2, noise_std: 2 }";

#[test]
fn the_expected_gain_matches_its_closed_form() {
    // The difference between the two actions is normal, with mean −1 and standard deviation 2.
    let exact = 2.0 * Normal::standard().pdf(0.5) - Normal::standard().cdf(-0.5);
    let gain = |seed: u32| {
        let settings =
            format!("actions: {{ x: [a, b] }}\ngoals: {{ y: {{ prefer: high }} }}\nseed: {seed}\n{INDEPENDENT}");
        let advice = study(&settings, "x,y\na,6\nb,4\n").advice(&[]);
        assert_eq!((state(&advice), &advice["best"]["action"]["x"]), ("continue", &json!("a")));
        number(&advice["verdict"]["expected_gain"])
    };
    let gains: Vec<f64> = (0..30).map(gain).collect();
    assert_close(mean(&gains), exact, 4.0 * standard_error(&gains));
    assert!(standard_error(&gains) < 0.1 * exact);
}

#[test]
fn the_credible_interval_of_a_fragility_matches_its_closed_form() {
    // All weight is on `p`, which is far above τ. Under total variation the fragility is then τ less the result in `q`,
    // which is normal with mean 2 and variance 2.
    let settings = "actions: { x: [a] }\ncontexts: { c: [p, q] }\nreference: [1, 0]\ndistance: tv\nreward: y\ntau: 10";
    let best = &study(&format!("{settings}\n{INDEPENDENT}"), "x,c,y\na,p,60\na,q,4\n").advice(&[])["best"];
    assert_close(number(&best["likely_fragility"]), 8.0, 1e-6);
    let (interval, half_width) = (numbers(&best["fragility_interval"]), 1.96 * 2.0_f64.sqrt());
    assert_close(interval[0], 8.0 - half_width, 0.15 * half_width);
    assert_close(interval[1], 8.0 + half_width, 0.15 * half_width);
    assert_eq!(best["fragility"], best["fragility_interval"][1]);
}

#[test]
fn a_study_goes_on_until_it_has_found_the_robust_action() {
    // The peak at 0.2 is higher in the usual context, but collapses in the rare one. The peak at 0.8 holds in both.
    let reward = |x: f64, is_rare: bool| {
        let peak = |centre: f64| (-((x - centre) / 0.15).powi(2)).exp();
        (if is_rare { 2.0 } else { 10.0 }) * peak(0.2) + 7.0 * peak(0.8)
    };
    for (steps, seed) in ["", ", step: 0.05"].into_iter().flat_map(|steps| (0..3).map(move |seed| (steps, seed))) {
        let settings = format!(
            "actions: {{ x: {{ from: 0, to: 1{steps} }} }}\ncontexts: {{ c: [usual, rare] }}\nreference: [9, 1]\n\
             choose_contexts: true\ndistance: tv\nreward: y\ntau: 6\nseed: {seed}"
        );
        let (folder, mut sheet) = (study(&settings, ""), "x,c,y\n".to_owned());
        let mut advice = folder.advice(&["--count", "4"]);
        while state(&advice) != "done" {
            assert!(sheet.lines().count() < 60, "{sheet}");
            for trial in advice["batch"].as_array().unwrap() {
                let (x, context) = (number(&trial["action"]["x"]), trial["context"]["c"].as_str().unwrap());
                let noise = 0.05 * (sheet.lines().count() as f64).powi(2).sin();
                sheet += &format!("{x},{context},{}\n", reward(x, context == "rare") + noise);
            }
            advice = folder.write("trials.csv", &sheet).advice(&["--count", "4"]);
        }
        assert_close(number(&advice["best"]["action"]["x"]), 0.8, 0.07);
    }
}

#[test]
fn a_study_does_not_wait_for_contexts_that_never_occur() {
    let row = |index: i32| {
        let (x, c) = (f64::from(index % 6) / 5.0, f64::from(index / 6 % 2) / 5.0);
        format!("{x},{c},{}\n", (6.0 * x).cos() * (1.0 - c) + 0.02 * f64::from(index * index).sin())
    };
    let settings = "actions: { x: { from: 0, to: 1, count: 6 } }\ncontexts: { c: { from: 0, to: 1, count: 6 } }\n\
                    reference: [1, 1, 0, 0, 0, 0]\nreward: y\ntau: 0.7\nmodel: { lengthscale: 0.2 }\n";
    let sheet = format!("x,c,y\n{}", (0..60).map(row).collect::<String>());
    assert_eq!(state(&study(settings, &sheet).advice(&[])), "done");
    assert_eq!(state(&study(&format!("{settings}choose_contexts: true"), &sheet).advice(&[])), "continue");
}

#[test]
fn trials_seek_a_cheaper_action_near_the_limits() {
    let folder = case("cheapest-within-spec");
    // The reference cost below belongs to this model.
    let advice = folder.edit("study.yaml", "goals:", "model: { trend: false }\ngoals:").advice(&["--count", "4"]);
    let cost = |action: &Json| number(&action["goals"]["cost"]["expected"]);
    for trial in advice["batch"].as_array().unwrap() {
        assert!((0.1..0.99).contains(&number(&trial["chance"])), "{trial}");
        assert!(cost(trial) < cost(&advice["best"]), "{trial}");
    }
    // A random search with `predict` finds no confidently feasible action that is cheaper than 109.
    assert!(cost(&advice["best"]) < 111.0, "{}", advice["best"]);
}

#[test]
fn pending_trials_do_not_change_the_verdict() {
    for name in ["done-while-running", "cheapest-within-spec"] {
        let folder = case(name);
        let before = folder.advice(&["--count", "6", "--append"]);
        let after = folder.advice(&[]);
        assert!(number(&after["pending"]) > 0.0);
        assert_eq!(after["verdict"], before["verdict"], "{name}");
        assert_eq!(after["best"], before["best"], "{name}");
    }
}

#[test]
fn the_verdict_agrees_with_the_ranking_and_the_gain() {
    let advice = case("says-none-assured").advice(&[]);
    assert!(number(&advice["ranking"][0]["chance"]) > 0.99);
    assert_contains(text(&advice), &["Done", "meets the goal with at least 99% probability"]);

    for name in ["done-despite-gain", "best-at-edge", "cheapest-within-spec"] {
        let advice = case(name).advice(&[]);
        let is_negligible = number(&advice["verdict"]["expected_gain"]) <= number(&advice["verdict"]["gain_threshold"]);
        assert_eq!(["done", "confirm"].contains(&state(&advice)), is_negligible, "{name}");
        assert_contains(text(&advice), &["the study stops at"]);
    }
}

#[test]
fn only_a_trial_under_the_reference_distribution_confirms_an_action() {
    let folder = case("run-in-simulation");
    let advice = folder.advice(&[]);
    assert_eq!((state(&advice), &advice["best"]["trials"]), ("confirm", &json!(0)));
    let confirmed = format!("{}lab,{},80\n", folder.text("trials.csv"), advice["best"]["action"]["x"]);
    assert_eq!(state(&folder.write("trials.csv", confirmed).advice(&[])), "done");
}

#[test]
fn a_setting_that_was_recorded_as_measured_counts_as_run() {
    let advice = case("measured-setting").advice(&[]);
    assert_eq!((state(&advice), &advice["best"]["trials"]), ("done", &json!(5)));
}

#[test]
fn a_note_names_the_range_that_limits_the_result() {
    let folder = case("best-at-edge");
    let advice = folder.advice(&[]);
    assert_eq!(advice["best"]["action"]["heat"], 60);
    assert_contains(&advice["notes"].to_string(), &["limits the result", "`heat` above 60"]);
    folder.edit("study.yaml", "prefer: high", "prefer: high, transform: none");
    let levels_off = "heat,yield\n20,20\n25,35\n30,45\n35,53\n40,57\n45,59\n50,59.8\n55,60\n60,60.1\n60,60.1\n";
    assert!(!folder.write("trials.csv", levels_off).advice(&[])["notes"].to_string().contains("limits the result"));
}

#[test]
fn the_order_of_the_parameters_does_not_change_the_advice() {
    let folder = case("column-order");
    let advice = folder.advice(&[]);
    let reversed = folder.write("study.yaml", folder.text("reversed.yaml")).advice(&[]);
    assert_eq!(advice["verdict"], reversed["verdict"]);
    for key in ["best", "next"] {
        assert_eq!(advice[key]["action"], reversed[key]["action"]);
        assert_close(number(&advice[key]["chance"]), number(&reversed[key]["chance"]), 1e-6);
    }
}
