//! Conditional parameters, disjunctions, and constraints that depend on a context.

use robos_lab::{Json, json};

use crate::batches::advice_with_flags;
use crate::common::*;
use crate::constraints::batch;
use crate::spaces::value_of;
use crate::suggest::*;

/// A study with nested conditional parameters. The range of `amount` excludes 0.
fn conditional_study(amount: &str) -> String {
    let parameters = format!(
        "{{ grade: {{ values: [fine, coarse], when: 'amount > 2' }}, additive: [none, A, B], \
         amount: {{ {amount}, when: 'additive != \"none\"' }}, heat: [20, 50, 80] }}"
    );
    study_of(&parameters, "", 80.0) + "constraints: ['amount + heat / 20 <= 6']\n"
}

const AMOUNTS: [&str; 2] = ["from: 1, to: 5", "from: 1, to: 5, step: 1"];

fn assert_consistent(action: &Json) {
    assert_eq!(action["amount"].is_null(), action["additive"] == "none", "{action}");
    let amount = action["amount"].as_f64().unwrap_or(0.0);
    assert_eq!(action["grade"].is_null(), amount <= 2.0, "{action}");
    assert!(amount == 0.0 || amount >= 1.0, "{action}");
    assert!(amount + value_of(action, "heat") / 20.0 <= 6.0, "{action}");
}

#[test]
fn an_inactive_parameter_is_null_and_reads_back_from_a_blank() {
    for study in AMOUNTS.map(conditional_study) {
        let mut sheet = "grade,additive,amount,heat,y\n".to_owned();
        for _ in 0..5 {
            for action in batch(&advice_with_flags(&study, &sheet, &["--count", "6"])) {
                assert_consistent(&action);
                let y = 90.0
                    - 8.0 * action["amount"].as_f64().unwrap_or(0.0)
                    - (value_of(&action, "heat") - 50.0).abs() / 5.0;
                let cells = ["grade", "additive", "amount", "heat"]
                    .map(|column| action[column].to_string().replace("null", ""));
                let noise = 0.3 * (sheet.len() as f64).sin();
                sheet += &format!("{},{:.2}\n", cells.join(","), y + noise);
            }
        }
        let folder = Folder::new();
        let advice = folder.write("study.yaml", &study).write("trials.csv", &sheet).advice(&[]);
        assert_eq!(advice["best"]["action"], json!({ "grade": null, "additive": "none", "amount": null, "heat": 50 }));
        assert_eq!(advice["warnings"], json!([]));
        let printed = folder.run(&["suggest", "study.yaml", "--ranking", "r.csv", "--report", "r.html"]).succeeds();
        assert_contains(&printed.out, &["): additive = none, heat = 50\n"]);
        assert_contains(&folder.text("r.csv"), &["\n1,,none,,50,"]);

        // The cell of an inactive parameter is ignored.
        let filled = sheet.replace(",\"none\",,", "coarse,\"none\",4.5,");
        assert_ne!(filled, sheet);
        assert_eq!(folder.write("trials.csv", sheet.replace("\"none\",,", "\"none\",-,")).advice(&[]), advice);
        assert_eq!(folder.write("trials.csv", filled).advice(&[]), advice);
    }
}

#[test]
fn invalid_when_conditions_are_rejected() {
    for (parameters, problem) in [
        ("{ a: { values: [1, 2], when: 'b > 1' }, b: { values: [1, 2], when: 'a > 1' } }", "the parameter itself"),
        ("{ a: { values: [1, 2], when: 'kind == \"x\"' }, kind: [p, q] }", "choose from: p, q"),
        ("{ a: { values: [1, 2], when: 'c > 0' } }", "unknown parameter `c`"),
    ] {
        let study = study_of(parameters, "{ c: [0, 1] }", 1.0);
        Folder::new().write("s.yaml", study).run(&["suggest", "s.yaml"]).fails_with(&["s.yaml:2", "`when`", problem]);
    }
}

#[test]
fn a_script_sees_an_inactive_parameter_as_unit() {
    let folder = Folder::new();
    let script = r#"let actions = space(#{ kind: ["none", "salt"], amount: #{ from: 1, to: 3, when: `kind != "none"` },
            grain: #{ values: ["fine", "coarse"], when: `kind != "none"` }, heat: #{ from: 0, to: 1 } });
        let e = environment("function", #{ actions: actions, contexts: [0], reference: uniform(),
            reward: |x, c| x.heat - if x.amount == () { 0.5 } else { x.amount - 1.0 } });
        print(e.reward(#{ kind: "none", heat: 1 }, 0));
        experiment(#{ environment: e, policies: ["so", "auto", "random"], tau: 0.9, runs: 1, rounds: 20 }).save("r.parquet");"#;
    assert!(folder.script(script).succeeds().out.starts_with("0.5"));
    let results = folder.results("results/r.parquet");
    let kinds = texts(&results, "x_kind");
    let inactive = kinds.iter().filter(|kind| *kind == "none").count();
    assert!(0 < inactive);
    assert!(inactive < kinds.len());
    for column in ["x_amount", "x_grain"] {
        let is_null = results.frame().column(column).unwrap().is_null();
        assert!(is_null.iter().zip(&kinds).all(|(is_null, kind)| is_null == Some(kind == "none")));
    }
}

#[test]
fn a_blank_determined_by_the_constraints_is_inferred() {
    let folder = case("inactive-blank");
    let advice = folder.advice(&[]);
    assert_eq!(advice["observations"], 13);
    assert_eq!(advice["best"]["action"]["additive"], "none");
    // With an additive, five amounts are feasible, so a blank cannot be inferred.
    let advice = folder.edit("trials.csv", "A,1,30", "A,,30").advice(&[]);
    assert_eq!((&advice["observations"], &advice["warnings"][0]["kind"]), (&json!(12), &json!("incomplete_row")));
}

#[test]
fn an_infeasible_categorical_level_gets_a_note() {
    for amount in ["{ from: 1, to: 5 }", "[1, 5]"] {
        let study = study_of(&format!("{{ additive: [none, A, B], amount: {amount} }}"), "", 1.0)
            + "constraints: ['additive != \"none\" || amount == 0']";
        let notes = advice(&study, "")["notes"].clone();
        assert_eq!(notes, json!(["no feasible action has \"none\" for `additive`, so that is never proposed"]));
    }
}

#[test]
fn a_constraint_holds_in_the_given_context_or_else_in_every_context() {
    let folder = case("constraint-on-context");
    let least = |flags: &[&str]| {
        let advice = folder.advice(&[&["--count", "9"], flags].concat());
        (
            batch(&advice).iter().map(|action| value_of(action, "heat")).fold(f64::MAX, f64::min),
            advice["notes"] != json!([]),
        )
    };
    assert_eq!(least(&["--given", "ambient=30"]), (50.0, false));
    assert_eq!(least(&["--given", "ambient=12"]), (40.0, false));
    assert_eq!(least(&[]), (50.0, true));
    folder.edit("study.yaml", "reward:", "choose_contexts: true\nreward:");
    assert_eq!(least(&[]), (50.0, true));
    folder.edit("study.yaml", "heat >= ambient + 20", "heat == ambient + 20");
    assert_eq!(least(&["--given", "ambient=20"]), (40.0, false));
    folder.run(&["suggest", "study.yaml"]).fails_with(&["every context that is not given"]);
}

#[test]
fn a_blank_filler_is_inferred_even_when_the_study_is_narrowed() {
    let row = |index: i32| format!("{},{},,{}\n", 5 * index, 3 * (index % 4), 50 + index);
    let sheet = format!("a,b,filler,y\n{}", (0..12).map(row).collect::<String>());
    let model = |a: &str, filler: &str, further: &str| {
        let parameters = format!("{{ a: {a}, b: {{ from: 0, to: 9 }}, filler: {{ from: {filler}, to: 100 }} }}");
        let advice = advice(
            &(study_of(&parameters, "", 1.0) + format!("constraints: [a + b + filler == 100, {further}]").as_str()),
            &sheet,
        );
        assert_eq!(advice["observations"], 12);
        advice["model"].clone()
    };
    let full_range = model("{ from: 0, to: 60 }", "0", "");
    assert_eq!(model("10", "0", ""), full_range);
    assert_eq!(model("{ from: 0, to: 60 }", "80", "a <= 10"), full_range);
}
