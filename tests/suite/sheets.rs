//! Pending and failed trials, and validation of a sheet against its study.

use robos_lab::json;

use crate::common::*;
use crate::suggest::*;

const THREE_ACTION_SHEET: &str = "x,c,y\nA,dry,0.9\nA,wet,0.88\nB,dry,0.4\nB,wet,0.3\nC,dry,0.2\nC,wet,0.25\n";

fn three_action_study() -> String {
    study_of("{ x: [A, B, C] }", "{ c: [dry, wet] }", 0.8)
}

#[test]
fn a_pending_trial_changes_only_the_next_proposal() {
    let discrete = STUDY.replace("reference: { normal: { mean: 0.1, std: 0.1 } }", "");
    for study in [discrete.clone(), discrete.replace("to: 1, count: 11 } }\ncontexts", "to: 1 } }\ncontexts")] {
        let before = advice(&study, &sheet(1.0));
        let heat = before["next"]["action"]["heat"].as_f64().unwrap();
        let after = advice(&study, &format!("{}{heat},0.9,\n{heat},,\n{heat},,NA\n", sheet(1.0)));
        assert!((after["next"]["action"]["heat"].as_f64().unwrap() - heat).abs() > 0.009);
        assert_eq!(after["pending_lines"], json!([62, 63, 64]));
        for key in ["best", "ranking", "model", "assured_tau", "reachable_tau", "warnings"] {
            assert_eq!(before[key], after[key], "{key}");
        }
    }
}

#[test]
fn no_action_is_proposed_twice_and_a_warning_says_when_all_are_pending() {
    let mut start = advice(&three_action_study(), "x,c,y\nB,,\n")["start"].as_array().unwrap().clone();
    start.sort_by_key(ToString::to_string);
    assert_eq!(start, [json!({ "x": "A" }), json!({ "x": "C" })]);
    assert_eq!(advice(&(three_action_study() + "initial_samples: 9"), "")["start"].as_array().unwrap().len(), 3);
    for sheet in ["x,c,y\n", THREE_ACTION_SHEET].map(|rows| format!("{rows}A,,\nB,,\nC,,\n")) {
        assert_eq!(warning_lines(&advice(&three_action_study(), &sheet), "all_running").unwrap().len(), 3);
        assert_contains(&suggest_output(&three_action_study(), &sheet).out, &["already running"]);
    }
    assert!(
        warning_lines(&advice(&three_action_study(), &format!("{THREE_ACTION_SHEET}A,,\nB,,\n")), "all_running")
            .is_none()
    );
}

#[test]
fn repeated_failures_exclude_an_action_with_a_warning() {
    let once = advice(&three_action_study(), &format!("{THREE_ACTION_SHEET}A,dry,failed\n"));
    assert_eq!(once["best"]["action"]["x"], "A");
    assert_eq!(once["failed_lines"], json!([8]));
    assert_eq!(once["warnings"][0]["kind"], "best_failed");
    assert!(once["warnings"][1].is_null());
    let sheet = format!("{THREE_ACTION_SHEET}{}", "A,,Failed\n".repeat(9));
    let often = advice(&three_action_study(), &sheet);
    assert_eq!(often["best"]["action"]["x"], "B");
    assert_ne!(often["next"]["action"]["x"], "A");
    assert_eq!(often["pending"], 0);
    assert_contains(
        &suggest_output(&three_action_study(), &sheet).err,
        &["warning: trials.csv, lines 8, 9", "excludes x = A"],
    );
}

#[test]
fn out_of_range_trials_are_reported_and_suppress_the_robustness_claim() {
    let study = study_of("{ x: [1, 2] }", "{ c: { from: 0, to: 0.2, count: 3 } }", 0.7);
    let inside = "x,c,y\n1,0,0.95\n1,0.1,0.93\n1,0.2,0.91\n2,0,0.76\n2,0.1,0.75\n2,0.2,0.75\n";
    assert_contains(&suggest_output(&study, inside).out, &["in every declared context\n"]);
    let beyond = format!("{inside}1,0.8,0.05\n1,0.9,0.02\n3,0,0.6\n1.5,0,0.85\n");
    let advice = advice(&study, &beyond);
    assert_eq!(warning_lines(&advice, "context_out_of_range").unwrap(), [8.0, 9.0]);
    assert_eq!(warning_lines(&advice, "action_out_of_range").unwrap(), [10.0]);
    assert_eq!(warning_lines(&advice, "values_between").unwrap(), [11.0]);
    assert!(!suggest_output(&study, &beyond).out.contains("in every declared context\n"));
    assert_contains(
        &suggest_output(&(study + "reference: { normal: { mean: 5, std: 1 } }"), inside).err,
        &["the reference has only 0% of its mass"],
    );
}

#[test]
fn incomplete_rows_and_unlisted_levels_give_only_warnings() {
    let advice = advice(
        &three_action_study(),
        &format!(
            "{}A,,0.5\n,dry,0.5\nD,dry,1.5\nA,damp,0.8\n,,,a remark\n",
            THREE_ACTION_SHEET.replacen("y", "y,note", 1)
        ),
    );
    assert_eq!(warning_lines(&advice, "incomplete_row").unwrap(), [8.0, 9.0]);
    assert_eq!(warning_lines(&advice, "unlisted_name").unwrap(), [10.0, 11.0]);
    assert_eq!(advice["observations"], 8);
    assert_eq!(advice["best"]["action"]["x"], "A");
    assert_eq!(advice["ranking"].as_array().unwrap().len(), 3);
}

#[test]
fn categorical_levels_are_normalised_alike_in_the_study_and_the_sheet() {
    let study = study_of(r#"{ " x ": [none, 0.5, 1.0, 2.50, "cafe\u0301 "] }"#, "{ c: [north, south] }", 0.5)
        + "reference: { north: 1, South: 3 }";
    let advice = advice(&study, "x,c,y\nNone,north,1\n1.0,south,2\n2.50,south,3\n café,north,4\n");
    assert_eq!(advice["observations"], 4, "{advice}");
    assert_eq!(advice["warnings"], json!([]), "{advice}");
    assert_eq!(advice["start"], json!([{ "x": "0.5" }]), "{advice}");
}

#[test]
fn study_errors_report_the_keys_line_in_yaml_terms() {
    let study = "observations: trials.csv\nactions:\n  tau:\n    from: 0\n    to: 1\n  b:\n    from: 0\n    to: 1\nreward: y\ntau: 1\n";
    for (old, new, parts) in [
        ("    to: 1\nreward", "    to: high\nreward", &["s.yaml:8", "`b`: `to`"][..]),
        ("    to: 1\nreward", "    to: 1\n    scale: log\nreward", &["s.yaml:6", "cannot reach 0"]),
        ("tau: 1", "tau: [1]", &["s.yaml:10", "found a list"]),
        ("tau: 1", "tau: 1\nreference: 3", &["s.yaml:11", "{ normal: { mean, std } }"]),
        ("tau: 1", "tau: 1\npolicy: [so]", &["s.yaml:11", "{ name: drbo, radius: 0.2 }"]),
    ] {
        suggest_output(&study.replace(old, new), "").fails_with(parts);
    }
}

#[test]
fn error_messages_quote_the_users_names_unchanged() {
    let study = study_of("{ scan array: { from: 0, to: [1] }, 'a #{b': [1] }", "", 1.0);
    suggest_output(&study, "").fails_with(&["`scan array`: `to`: expected a finite number, found a list"]);
    suggest_output(&study.replace("[1] }, ", "1 }, ").replace("[1]", "{ to: 1 }"), "").fails_with(&["`a #{b`"]);
}

#[test]
fn readings_of_one_run_count_as_one_trial() {
    // Every recipe is truly 70, below τ. The runs differ by more than their readings do.
    let folder = case("repeated-readings");
    assert_eq!(folder.advice(&[])["verdict"]["state"], "done");
    let advice = folder.edit("study.yaml", "tau:", "group: run\ntau:").advice(&["--append"]);
    assert_eq!((&advice["verdict"]["state"], &advice["observations"]), (&"continue".into(), &8.into()));
    assert_eq!(folder.advice(&[])["pending"], 1);

    let fails_with = |parts: &[&str]| folder.run(&["suggest", "study.yaml"]).fails_with(parts);
    folder.edit("trials.csv", "1,1,76.2", "1,2,76.2");
    fails_with(&["trials.csv, line 3", "`run` is \"1\" as on line 2", "its own value"]);
    folder.edit("study.yaml", "group: run", "group: batch");
    fails_with(&["study.yaml", "`batch`"]);
    folder.edit("study.yaml", "group: batch", "group: recipe");
    fails_with(&["two roles"]);
}
