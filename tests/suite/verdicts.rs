//! Stopping rules, parameter importance, failure boundaries, and `predict`.

use robos_lab::{Json, json};

use crate::common::*;

fn study(text: &str, sheet: &str) -> Folder {
    let folder = Folder::new();
    folder.write("study.yaml", format!("observations: trials.csv\n{text}")).write("trials.csv", sheet);
    folder
}

fn quadratic(trial: &Json) -> f64 {
    10.0 - 8.0 * (number(&trial["action"]["a"]) - 0.63).powi(2) - 8.0 * (number(&trial["action"]["b"]) - 0.31).powi(2)
}

/// Runs batches until the study stops. Returns each round's verdict state, and the final advice.
fn run_until_stopped(text: &str) -> (Vec<String>, Json) {
    let (folder, mut sheet, mut states) = (study(text, ""), "a,b,y\n".to_owned(), Vec::new());
    for round in 0..20 {
        let advice = folder.advice(&["--count", "3"]);
        states.push(advice["verdict"]["state"].as_str().unwrap().to_owned());
        match advice["verdict"]["state"].as_str().unwrap() {
            "done" | "out_of_reach" => return (states, advice),
            "confirm" => assert_eq!(
                (&advice["next"]["action"], &advice["best"]["trials"]),
                (&advice["best"]["action"], &json!(0))
            ),
            _ => {}
        }
        for (trial, position) in advice["batch"].as_array().unwrap().iter().zip(0..) {
            let noise = 0.05 * f64::from(7 * round + 3 * position).sin();
            sheet += &format!("{},{},{}\n", trial["action"]["a"], trial["action"]["b"], quadratic(trial) + noise);
        }
        folder.write("trials.csv", &sheet);
    }
    panic!("it never ends: {states:?}");
}

#[test]
fn a_study_stops_on_a_tried_action_or_reports_out_of_reach() {
    for steps in ["", ", step: 0.02"] {
        let actions = format!("actions: {{ a: {{ from: 0, to: 1{steps} }}, b: {{ from: 0, to: 1{steps} }} }}");
        for goal in ["{ at_least: 9.6 }", "{ prefer: high }"] {
            let (states, advice) = run_until_stopped(&format!("{actions}\ngoals: {{ y: {goal} }}"));
            assert_eq!((&states[0][..], &states[states.len() - 1][..]), ("start", "done"));
            assert!(number(&advice["best"]["trials"]) >= 1.0);
            assert!(quadratic(&advice["best"]) >= 9.6, "{}", advice["best"]);
            // Without contexts or a preference, any action that meets the goal is good enough.
            assert_eq!(advice["verdict"]["expected_gain"].is_null(), goal.contains("at_least"));
        }
        assert_eq!(run_until_stopped(&format!("{actions}\nreward: y\ntau: 12")).0.last().unwrap(), "out_of_reach");
    }
}

#[test]
fn an_untried_recommendation_is_confirmed_once() {
    let rows: String = [0, 1, 2, 3, 7, 8, 9, 10].map(|x: i32| format!("{x},{}\n", 50 - (x - 5).pow(2))).concat();
    let folder = study("actions: { x: { from: 0, to: 10, step: 1 } }\nreward: y\ntau: 30", &format!("x,y\n{rows}"));
    let out = folder.run(&["suggest", "study.yaml", "--append"]).succeeds().out;
    assert!(out.starts_with("Confirm the recommended action"), "{out}");
    assert_contains(&out, &["Recommended action (not yet run): x = 5", "\n  1       5   "]);
    let waiting = folder.advice(&[]);
    assert_contains(waiting["verdict"]["text"].as_str().unwrap(), &["trial is pending"]);
    assert_ne!(waiting["next"]["action"]["x"], 5);
    let done = folder.edit("trials.csv", "\n5,\n", "\n5,50\n").advice(&[]);
    assert_eq!((&done["verdict"]["state"], &done["best"]["trials"]), (&json!("done"), &json!(1)));
}

#[test]
fn single_result_probability_includes_context_and_noise() {
    // In each context the posterior is normal, with half the result as its mean and variance 2. The noise variance is
    // 4.
    let text = "actions: { x: [a] }\ncontexts: { c: [p, q] }\nreference: [3, 1]\ngoals: { y: { at_least: 3, at_most: 6 } }\n\
                model: { lengthscale: 0.01, mean: 0, signal_std: 2, noise_std: 2 }";
    let within =
        |mean: f64| 0.5 * (libm::erf((6.0 - mean) / 12.0_f64.sqrt()) - libm::erf((3.0 - mean) / 12.0_f64.sqrt()));
    let advice = study(text, "x,c,y\na,p,8\na,q,2\n").advice(&[]);
    assert_close(number(&advice["best"]["single_chance"]), 0.75 * within(4.0) + 0.25 * within(1.0), 1e-9);

    let moulding = case("moulding");
    let values = [
        "Melt temp (C)=265",
        "Mould temp (C)=70",
        "Hold pressure (bar)=575",
        "Cooling time (s)=18",
        "Screw speed (rpm)=120",
    ];
    let best = &predict(&moulding, &values)["predictions"][0];
    // In the simulation that generated the sheet, 80% of individual parts meet the goals.
    assert!(number(&best["chance"]) > 0.99, "{best}");
    assert_close(number(&best["single_chance"]), 0.8, 0.1);
    assert_contains(
        &moulding.run(&["suggest", "study.yaml"]).succeeds().out,
        &["P(goal met)   single runs in spec", "all goals"],
    );
}

#[test]
fn single_result_probability_of_a_binary_goal_is_the_pass_rate() {
    let rows: String = (0..60).map(|row| format!("a,{}\n", if row % 4 == 0 { "fail" } else { "pass" })).collect();
    for (goal, share) in [("at_least: 0.5", 0.75), ("at_most: 0.9", 0.25)] {
        let advice =
            study(&format!("actions: {{ x: [a] }}\ngoals: {{ y: {{ {goal} }} }}"), &format!("x,y\n{rows}")).advice(&[]);
        assert_close(number(&advice["best"]["single_chance"]), share, 0.03);
    }
}

/// A study of `y` = 2a + b − 10 · wet. No trial has `wet` above 0.17.
fn linear_study(more: &str) -> Folder {
    let row = |index: i32| {
        let [a, b, idle, wet] =
            [0.618, 0.414, 0.732, 0.236].map(|step| (f64::from(index) * step * 100.0).round() % 100.0 / 100.0);
        let (wet, lot) = (if index == 0 { 0.17 } else { 0.16 * wet }, ["A", "B"][index as usize % 2]);
        format!("{a},{b},{idle},{wet},{lot},{}\n", 2.0 * a + b - 10.0 * wet)
    };
    let text = "actions: { a: { from: 0, to: 1 }, b: { from: 0, to: 1 }, idle: { from: 0, to: 1 } }\nreward: y\ntau: 1\n\
                contexts: { wet: { from: 0, to: 0.24, count: 5 }, lot: [A, B] }\nreference: { wet: { normal: { mean: 0.05, std: 0.05 } } }\n";
    study(&format!("{text}{more}"), &format!("a,b,idle,wet,lot,y\n{}", (0..70).map(row).collect::<String>()))
}

#[test]
fn importance_and_failure_boundary_match_a_linear_function() {
    let folder = linear_study("");
    let advice = folder.advice(&["--report", "r.html"]);
    let variances = [("a", 4.0 / 12.0), ("b", 1.0 / 12.0), ("idle", 0.0), ("wet", 0.72), ("lot", 0.0)];
    let total: f64 = variances.iter().map(|(_, variance)| variance).sum();
    for (column, variance) in variances {
        assert_close(number(&advice["importance"]["y"][column]), variance / total, 0.04);
    }
    let best = &advice["best"]["action"];
    let boundary = (2.0 * number(&best["a"]) + number(&best["b"]) - 1.0) / 10.0;
    assert_close(number(&advice["breaks"][0]["where"]["wet"]["from"]), boundary, 0.01);
    assert_contains(
        &folder.text("r.html"),
        &[
            "mean y falls below 1 when wet is above about 0.2 (no trial above 0.17)",
            "Too small to tell from noise so far: ",
            "parameter importance for y",
        ],
    );
}

fn predict(folder: &Folder, arguments: &[&str]) -> Json {
    serde_json::from_str(&folder.run(&[&["predict", "study.yaml", "--json"], arguments].concat()).succeeds().out)
        .unwrap()
}

#[test]
fn predict_accepts_any_action_and_warns_of_extrapolation_and_infeasibility() {
    let folder = linear_study("constraints: a + b <= 1.5");
    let one = &predict(&folder, &["a=0.333", "b=0.5", "idle=0.5", "wet=0.1"])["predictions"][0];
    assert_close(number(&one["expected_reward"]), 0.666 + 0.5 - 1.0, 0.01);
    assert_eq!(one["warnings"], json!([]));
    let mut best = folder.advice(&[])["best"].clone();
    best["warnings"] = predict(&folder, &[])["warnings"].clone();
    assert_eq!(predict(&folder, &[])["predictions"][0], best);

    let rows = predict(
        folder.write("asked.csv", "b,note\n0.9,\n1.2,far\n,\n,best\n"),
        &["--table", "asked.csv", "a=0.9", "idle=0.5"],
    );
    let kinds = |row: usize| {
        rows["predictions"][row]["warnings"].as_array().unwrap().iter().map(|own| own["kind"].clone()).collect::<Json>()
    };
    assert_eq!(kinds(0), json!(["breaks_constraint"]));
    assert_eq!(kinds(1), json!(["outside_trials", "breaks_constraint", "breaks_constraint"]));
    assert_eq!(rows["predictions"][2]["action"]["b"], best["action"]["b"]);
    assert_contains(
        &folder.run(&["predict", "study.yaml", "a=0.2"]).succeeds().out,
        &["Prediction for this action (not yet run): a = 0.2, b = "],
    );

    let fails = |arguments: &[&str], parts: &[&str]| {
        folder.run(&[&["predict", "study.yaml"], arguments].concat()).fails_with(parts)
    };
    fails(&["idel=1"], &["did you mean `idle`"]);
    fails(&["a=hot"], &["\"hot\" in `a`"]);
    fails(&["a=1", "a=2"], &["twice"]);
    fails(&["b=1", "--table", "asked.csv"], &["has `b` already"]);
    folder.write("trials.csv", "");
    fails(&["a=1"], &["no result"]);
}

#[test]
fn report_and_ranking_are_written_without_any_results() {
    let folder = study("actions: { x: [1, 2, 3] }\nreward: y\ntau: 1", "");
    folder.advice(&["--count", "3", "--report", "r.html", "--ranking", "r.csv"]);
    assert_contains(&folder.text("r.html"), &["Go on: the initial design needs 5 more trials before", "<th>x</th>"]);
    assert_eq!(folder.text("r.csv").lines().count(), 1);
}

#[test]
fn categorical_levels_are_not_ruled_out_on_few_trials_or_after_meeting_tau() {
    let state = |rounds: usize, hit: &str| {
        let row =
            |trial: usize| format!("{},{}\n", ["a", "b", "c", "d", "e"][trial % 5], (trial * 7 % 11) as f64 / 10.0);
        let folder = Folder::new();
        folder.write(
            "study.yaml",
            "observations: trials.csv\nactions: { x: from_sheet }\nreward: y\ntau: 1.6\noutliers: keep",
        );
        folder.write("trials.csv", format!("x,y\n{}{hit}", (0..5 * rounds).map(row).collect::<String>()));
        folder.advice(&[])["verdict"]["state"].clone()
    };
    assert_eq!(state(12, ""), "out_of_reach");
    assert_eq!(state(2, ""), "continue");
    assert_eq!(state(12, "f,1.61\n"), "continue");
}

fn one_parameter_study(goals: &str, rows: impl Iterator<Item = String>) -> Folder {
    study(
        &format!("actions: {{ x: {{ from: 0, to: 20, step: 1 }} }}\ngoals: {{ {goals} }}"),
        &format!("x,y,z\n{}", rows.collect::<String>()),
    )
}

#[test]
fn constant_results_stop_a_study_only_if_they_meet_their_goal() {
    let state = |goals: &str| {
        one_parameter_study(goals, (0..12).map(|x| format!("{x},{x},0\n"))).advice(&[])["verdict"]["state"].clone()
    };
    assert_eq!(state("y: { at_least: 5 }, z: { at_least: 2 }"), "start");
    assert_eq!(state("z: { at_least: 2 }"), "start");
    assert_eq!(state("z: { at_most: 2 }"), "done");
}

#[test]
fn single_result_probability_is_less_extreme_than_the_means_and_equals_the_expected_pass_rate() {
    let predicted = |folder: &Folder, x: i32| {
        let out = folder.run(&["predict", "study.yaml", &format!("x={x}"), "--json"]).succeeds().out;
        serde_json::from_str::<serde_json::Value>(&out).unwrap()["predictions"][0].clone()
    };
    let rows = || (0..8).map(|x| format!("{},{},{}\n", 2 * x, f64::from(x).sin(), u8::from(x > 2)));
    let (wavy, passing) = (
        one_parameter_study("y: { at_least: 0.2, transform: none }", rows()),
        one_parameter_study("z: { at_least: 0.5 }", rows()),
    );
    for x in [3, 9, 17, 20] {
        let found = predicted(&wavy, x);
        assert!(
            (number(&found["single_chance"]) - 0.5).abs() <= (number(&found["chance"]) - 0.5).abs() + 1e-9,
            "{found}"
        );
    }
    let found = predicted(&passing, 17);
    assert!((number(&found["single_chance"]) - number(&found["expected_reward"])).abs() < 1e-6, "{found}");
}

#[test]
fn predict_reports_columns_missing_from_its_table() {
    let folder = Folder::new();
    folder.write("study.yaml", "observations: t.csv\nactions: { heat: [1, 2], base: [a, b] }\nreward: y\ntau: 1");
    folder.write("t.csv", "heat,base,y\n1,a,2\n").write("slip.csv", "hot,base\n2,a\n").write("odd.csv", "base\na\nc\n");
    let err = folder.run(&["predict", "study.yaml", "--table", "slip.csv"]).succeeds().err;
    assert_contains(&err, &["`heat` is not given", "`hot`"]);
    folder.run(&["predict", "study.yaml", "--table", "odd.csv"]).fails_with(&["odd.csv, line 3", "`c`"]);
}

#[test]
fn the_expected_gain_does_not_depend_on_how_many_actions_are_ranked() {
    let row = |index: i32| {
        let [a, b] = [index % 7, index / 7].map(|step| 4.0 * f64::from(step));
        let noise = 0.1 * f64::from(index * index).sin();
        format!("{a},{b},{},{}\n", 0.4 * a + 0.05 * b + noise, 0.4 * a - 0.1 * b + noise)
    };
    let actions = "{ a: { from: 0, to: 24, step: 1 }, b: { from: 0, to: 24, step: 1 } }";
    let folder = study(
        &format!("actions: {actions}\ngoals: {{ y: {{ prefer: high }}, z: {{ at_most: 7 }} }}"),
        &format!("a,b,y,z\n{}", (0..49).map(row).collect::<String>()),
    );
    let verdict = folder.advice(&[])["verdict"].clone();
    assert!(number(&verdict["gain_threshold"]) > 0.0);
    assert_eq!(verdict, folder.advice(&["--ranking", "all.csv"])["verdict"]);
}
