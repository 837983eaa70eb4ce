//! The recommendations of `suggest`, their credible intervals, and its warnings.

use rand::{RngExt, SeedableRng};
use robos_lab::{Json, json};

use crate::common::*;
use crate::suggest::*;

const LINE: &str = "{ x: { from: 0, to: 1, count: 11 } }";

fn statistic(entry: &Json, key: &str) -> f64 {
    entry[key].as_f64().unwrap()
}

#[test]
fn credible_interval_and_probability_match_the_closed_form_under_a_fixed_model() {
    // Actions and contexts are independent. One of two contexts is observed once, with noise as large as the signal.
    let study = study_of("{ x: [a, b] }", "{ c: [dry, wet] }", 1.0)
        + "reference: uniform\nmodel: { lengthscale: 0.01, mean: 0, signal_std: 2, noise_std: 2 }";
    let best = &advice(&study, "x,c,y\na,dry,8\n")["best"];
    let std = (0.25_f64 * 2.0 + 0.25 * 4.0).sqrt();
    assert_eq!(best["action"]["x"], "a");
    assert_eq!(statistic(best, "expected_reward"), 2.0);
    assert_close(numbers(&best["interval"])[1], 2.0 + 1.96 * std, 1e-8);
    assert_close(statistic(best, "chance"), 0.5 * libm::erfc(-1.0 / std / 2.0_f64.sqrt()), 1e-8);
}

#[test]
fn credible_intervals_and_probabilities_are_calibrated_for_the_recommended_action() {
    let (mut random, mut covered, mut confident_outcomes) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), 0, Vec::new());
    let study = study_of("{ x: [0a, 1a, 2a, 3a, 4a, 5a, 6a, 7a] }", "{ c: [0c, 1c, 2c, 3c, 4c, 5c] }", 2.0)
        + "reference: uniform";
    for _ in 0..100 {
        // Skewed action, context and interaction effects, so that the Gaussian process is misspecified.
        let mut skewed = |count: usize| (0..count).map(|_| -random.random::<f64>().ln()).collect::<Vec<_>>();
        let (actions, contexts, pairs) = (skewed(8), skewed(6), skewed(48));
        let cell = |x: usize, c: usize| actions[x] + contexts[c] + 0.5 * pairs[6 * x + c];
        let row = |_| {
            let (x, c) = (random.random_range(0..8), random.random_range(0..6));
            format!("{x}a,{c}c,{}\n", cell(x, c) + random.random::<f64>() - 0.5)
        };
        let best = advice(&study, &format!("x,c,y\n{}", (0..30).map(row).collect::<String>()))["best"].clone();
        let action: usize = best["action"]["x"].as_str().unwrap()[..1].parse().unwrap();
        let (truth, interval) = ((0..6).map(|c| cell(action, c)).sum::<f64>() / 6.0, numbers(&best["interval"]));
        covered += usize::from((interval[0]..=interval[1]).contains(&truth));
        confident_outcomes.extend((statistic(&best, "chance") > 0.9).then_some(f64::from(truth >= 2.0)));
    }
    assert!(covered >= 90, "{covered} {confident_outcomes:?}");
    assert!(confident_outcomes.len() > 30, "{covered} {confident_outcomes:?}");
    assert!(mean(&confident_outcomes) >= 0.9, "{covered} {confident_outcomes:?}");
}

#[test]
fn best_expectation_is_recommended_when_all_actions_are_safe_or_there_is_at_most_one_context() {
    let rows = |contexts: &[&str]| -> String {
        let row = |step: i32, context: &&str| {
            format!("{},{context}{}\n", f64::from(step) / 10.0, 100 - 3 * (step - 6) * (step - 6))
        };
        (0..=10).flat_map(|step| contexts.iter().map(move |context| row(step, context))).collect()
    };
    for (contexts, sheet) in [
        ("{ c: [0] }", format!("x,c,y\n{}", rows(&["0,"]))),
        ("{ c: [0, 1] }", format!("x,c,y\n{}", rows(&["0,", "1,"]))),
        ("", format!("x,y\n{}", rows(&[""]))),
    ] {
        let advice = advice(&study_of(LINE, contexts, 50.0), &sheet);
        assert_eq!(advice["best"]["action"]["x"], 0.6, "{advice}");
        assert_eq!(advice["ranking"][0], advice["best"], "{advice}");
        assert_eq!(advice["model"]["lengthscale"].as_array().unwrap().len(), 1 + usize::from(!contexts.is_empty()));
    }
}

#[test]
fn an_unobserved_context_is_not_reported_as_safe() {
    let study = study_of("{ x: [a, b] }", "{ c: [dry, wet] }", 5.0)
        + "reference: [999, 1]\nmodel: { lengthscale: 0.01, mean: 6, signal_std: 2, noise_std: 0.01 }";
    let sheet = "x,c,y\na,dry,8\nb,dry,4\n";
    let best = &advice(&study, sheet)["best"];
    assert_eq!(best["likely_fragility"], 0.0);
    assert!(statistic(best, "fragility") > 0.0);
    assert!(!suggest_output(&study, sheet).out.contains("even the pessimistic"));
    assert_contains(
        &suggest_output(&study, &format!("{sheet}a,wet,7\n")).out,
        &["even the pessimistic estimate meets the goal in every declared context"],
    );
}

#[test]
fn initial_design_continues_when_trials_cover_one_action_or_results_are_constant() {
    let study = study_of(LINE, "{ c: [0, 1] }", 80.0);
    let baseline = "0.2,0,41\n0.2,1,40\n0.2,0,39\n0.2,1,40.5\n".repeat(3);
    let flat: String = (0..8).map(|step| format!("0.{step},0,0\n")).collect();
    for (rows, has_scale) in [(&*baseline, true), (&flat, false), ("0.2,0,41\n", false)] {
        let sheet = format!("x,c,y\n{rows}");
        let advice = advice(&study, &sheet);
        assert_eq!(advice["tau_out_of_reach"], false);
        assert!(advice["reachable_tau"].is_null());
        assert_eq!(advice["start"][0], json!({ "x": 1 }));
        assert_ne!(advice["best"]["chance"].is_null(), has_scale);
        assert!(advice["next"]["interval"].is_null());
        let out = suggest_output(&study, &sheet).out;
        assert!(out.starts_with("Go on: the initial design"));
        assert!(!out.contains("out of reach"));
    }
}

#[test]
fn output_leads_with_the_recommendation_and_illustrates_a_shift_with_the_posterior_mean() {
    let out = suggest_output(STUDY, &sheet(1.0)).succeeds().out;
    assert_eq!(out.split("\n\n").nth(1).unwrap().lines().next(), Some("Recommended action (run twice): heat = 0.4"));
    let (mean, worst) = (number(&advice(STUDY, &sheet(1.0))["best"]["expected_reward"]), reactor(0.4, 1.0));
    let share = out.split("holds until ").nth(1).unwrap().split('%').next().unwrap();
    assert_close(share.parse().unwrap(), 100.0 * (mean - 0.5) / (mean - worst), 1.5);
}

#[test]
fn geometric_values_are_modelled_on_a_log_scale_unless_linear_is_set() {
    let list = "[1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1, 0.3, 1]";
    let rates: Vec<f64> = serde_json::from_str(list).unwrap();
    let row = |rate: &f64| format!("{rate},{}\n", 85.0 * (-2.0 * (rate.log10() + 3.0).powi(2)).exp());
    let sheet = format!("x,y\n{}", rates.iter().map(row).collect::<String>());
    let ask = |parameter: &str| advice(&study_of(&format!("{{ x: {parameter} }}"), "", 70.0), &sheet);
    for (parameter, notes) in [
        (list, 1),
        (&format!("{{ values: {list}, scale: log }}"), 0),
        ("{ from: 1e-5, to: 1, count: 6, scale: log }", 0),
        ("{ from: 1e-5, to: 1, scale: log }", 0),
    ] {
        let advice = ask(parameter);
        assert_close(advice["best"]["action"]["x"].as_f64().unwrap(), 1e-3, 1e-4);
        assert!((statistic(&advice["best"], "expected_reward") - 85.0).abs() < 4.0, "{advice}");
        assert_eq!(advice["notes"].to_string().matches("log scale").count(), notes, "{advice}");
    }
    let linear = ask(&format!("{{ values: {list}, scale: linear }}"));
    assert!(!linear["notes"].to_string().contains("log scale"));
    assert_ne!(linear["model"], ask(list)["model"]);
}

#[test]
fn log_transform_reports_expectations_in_the_original_units() {
    // The two contexts' results differ by a factor of 10, so the expectation is far from their geometric mean.
    let result = |x: f64, c: f64| 10_f64.powf(c + 8.0 * (x - 0.6) * (x - 0.6) - 3.0);
    let row = |step: i32| {
        format!(
            "{},{},{}\n",
            f64::from(step / 2) / 10.0,
            step % 2,
            result(f64::from(step / 2) / 10.0, f64::from(step % 2))
        )
    };
    let (study, sheet) = (
        study_of(LINE, "{ c: [0, 1] }", 0.008) + "transform: log\n",
        format!("x,c,y\n{}", (0..22).map(row).collect::<String>()),
    );
    for (minimize, action) in [(true, 0.6), (false, 0.0)] {
        let advice = advice(&format!("{study}minimize: {minimize}"), &sheet);
        let (best, truth) = (&advice["best"], 0.5 * (result(action, 0.0) + result(action, 1.0)));
        let interval = numbers(&best["interval"]);
        assert_eq!(best["action"]["x"].as_f64(), Some(action), "{advice}");
        assert!(statistic(best, "chance") > 0.99, "{advice}");
        assert!(interval[0] < truth, "{advice}");
        assert!(truth < interval[1], "{advice}");
        assert!(interval[1] < 1.5 * interval[0], "{advice}");
    }
    suggest_output(&study, "x,c,y\n0,0,1\n0,1,0\n").fails_with(&["trials.csv, line 3", "no logarithm"]);
}

#[test]
fn printed_actions_are_precise_enough_to_enter_in_the_sheet() {
    let start = |parameter: &str| -> Vec<String> {
        let folder = Folder::new();
        folder.write("s.yaml", study_of(&format!("{{ x: {parameter}, p: {{ from: 2, to: 2 }} }}"), "", 0.0));
        let out = folder.run(&["suggest", "s.yaml", "--count", "5"]).succeeds().out;
        let rows = out.lines().filter(|line| line.ends_with("   2"));
        rows.map(|row| row.split_whitespace().nth(1).unwrap().to_owned()).collect()
    };
    let mut narrow: Vec<f64> =
        start("{ from: 1550.00, to: 1550.08 }").iter().map(|text| text.parse().unwrap()).collect();
    narrow.sort_by(f64::total_cmp);
    assert_eq!(narrow.len(), 5);
    assert!(narrow[0] >= 1550.0);
    assert!(narrow[4] <= 1550.08);
    assert!(narrow.windows(2).all(|pair| pair[1] - pair[0] > 0.01));
    assert_eq!(start("{ from: 0.1, to: 0.5, count: 5 }"), ["0.3", "0.1", "0.5", "0.2", "0.4"]);
    assert_eq!(start("{ from: -0.3, to: 0.3, count: 7 }")[0], "0");
    let long_numbers = advice(STUDY, &sheet(1.0))
        .to_string()
        .split(|letter: char| !letter.is_ascii_digit())
        .filter(|digits| digits.len() > 15)
        .count();
    assert_eq!(long_numbers, 0);
}

#[test]
fn poor_leave_one_out_fit_gives_a_warning() {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let noise: String = (0..60)
        .map(|_| format!("{},{},{}\n", random.random::<f64>(), random.random::<f64>(), random.random::<f64>()))
        .collect();
    let (noisy, clean) = (advice(STUDY, &format!("heat,impurity,yield\n{noise}")), advice(STUDY, &sheet(1.0)));
    assert!(warning_lines(&noisy, "poor_fit").is_some(), "{noisy}");
    assert!(statistic(&noisy["leave_one_out"], "explained") < 0.1, "{noisy}");
    assert_eq!(clean["warnings"], json!([]), "{clean}");
    assert!(statistic(&clean["leave_one_out"], "explained") > 0.99, "{clean}");
}

#[test]
fn ranking_file_lists_every_action_and_never_overwrites_the_sheet() {
    let (folder, study) = (Folder::new(), STUDY.replacen("count: 11", "count: 101", 1));
    let out = folder
        .write("s.yaml", study)
        .write("trials.csv", sheet(1.0))
        .run(&["suggest", "s.yaml", "--json", "--ranking", "r.csv"])
        .succeeds()
        .out;
    let (advice, text): (Json, _) = (serde_json::from_str(&out).unwrap(), folder.text("r.csv"));
    let rows: Vec<Vec<f64>> =
        text.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
    assert!(text.starts_with("rank,heat,expected_reward,low,high,chance,fragility,likely_fragility\n"));
    assert_eq!(rows.len(), 101);
    assert_eq!(advice["ranking"].as_array().unwrap().len(), 10);
    for (row, ranked) in rows.iter().zip(advice["ranking"].as_array().unwrap()) {
        assert_eq!(ranked["action"]["heat"], row[1]);
        assert_eq!(ranked["chance"], row[5]);
    }
    assert_eq!(rows[100][1], 0.0);
    assert_eq!(rows[100][6], f64::INFINITY);
    folder.run(&["suggest", "s.yaml", "--ranking", "./trials.csv"]).fails_with(&["never written to"]);
    assert_eq!(folder.text("trials.csv"), sheet(1.0));
}

#[test]
fn suspicious_sheets_give_warnings() {
    let kinds = |study: String, sheet: String| advice(&study, &sheet)["warnings"].to_string();
    let line = || study_of("{ x: { from: 0, to: 10, count: 11 } }", "", 9.0);
    let rows = "0,8.1\n2,6.9\n4,9.6\n6,7.4\n8,8.8\n";
    assert_eq!(kinds(line(), format!("x,y\n{rows}")), "[]");
    assert_contains(&kinds(line(), format!("x,y\n{rows}{rows}")), &["repeated_rows", "[7,8,9,10,11]"]);
    assert_contains(&kinds(line(), format!("x,y\n{rows}5,58\n")), &["unchecked_result", "[7]"]);
    assert_contains(&kinds(line(), format!("x,y\n{rows}4,failed\n")), &["best_failed", "1 of its 2"]);

    let slope: String = [0.0, 1.0, 1.9, 2.0, 2.1, 2.2, 1.8, 2.3].map(|c| format!("1,{c},{}\n", 10.0 - c)).concat();
    let coarse = |contexts| kinds(study_of("{ x: [1] }", contexts, 9.0), format!("x,c,y\n{slope}"));
    assert!(coarse("{ c: [0, 5, 10] }").contains("coarse_contexts"));
    assert!(!coarse("{ c: { from: 0, to: 10, count: 101 } }").contains("coarse_contexts"));
}

#[test]
fn log_transform_accounts_for_rare_large_costs() {
    let spiky = "a,0.2\na,0.25\na,0.3\na,0.2\na,30\n".repeat(8) + "b,2.45\nb,2.55\n".repeat(20).as_str();
    let costs = study_of("{ x: [a, b] }", "", 3.0) + "minimize: true\ntransform: log";
    let ranking = &advice(&costs, &format!("x,y\n{spiky}"))["ranking"];
    // Action `a` has a mean cost of 6.19, although its mean log cost is lower than that of `b`.
    assert_eq!(ranking[0]["action"]["x"], "b", "{ranking}");
    assert!(numbers(&ranking[1]["interval"])[1] > 6.19, "{ranking}");
}

#[test]
fn tau_is_not_out_of_reach_while_a_categorical_level_is_untried() {
    let rows = &format!("x,y\n{}", "a,5\nb,5.2\nc,4.9\nd,5.1\ne,4.8\na,5.1\nb,5\nc,5\n".repeat(3));
    let is_out_of_reach = |levels| advice(&study_of(levels, "", 9.0), rows)["tau_out_of_reach"] == true;
    assert!(is_out_of_reach("{ x: [a, b, c, d, e] }"));
    assert!(!is_out_of_reach("{ x: [a, b, c, d, e, f] }"));
}
