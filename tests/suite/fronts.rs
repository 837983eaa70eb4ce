//! Several preferences, and their Pareto front.

use robos_lab::{Json, Registry, json};

use crate::common::*;

/// With `x` from 0 to 10, `p` peaks at 3 and `q` is least at 7. `r` rises with `x`.
fn parabolas(actions: &str, goals: &str) -> Folder {
    let rows = (0..=10).map(|x: i32| format!("{x},{},{},{x}\n", 50 - (x - 3).pow(2), 100 * (x - 7).pow(2)));
    let settings = format!("actions: {{ x: {{ from: 0, to: 10, {actions} }} }}\ngoals: {{ {goals} }}");
    with_sheet(&settings, &format!("x,p,q,r\n{}", rows.collect::<String>()))
}

fn along(advice: &Json, name: &str) -> Vec<f64> {
    advice["pareto"].as_array().unwrap().iter().map(|own| number(&own["action"][name])).collect()
}

const BOTH: &str = "p: { prefer: high }, q: { prefer: low }";

#[test]
fn the_front_lies_between_the_optima_and_the_recommendation_ignores_units() {
    let folder = parabolas("step: 1", BOTH);
    let advice = folder.advice(&["--report", "r.html", "--ranking", "r.csv"]);
    assert_eq!(along(&advice, "x"), [3.0, 4.0, 5.0, 6.0, 7.0]);
    assert_eq!(advice["best"], advice["pareto"][2]);
    assert_eq!(advice["verdict"]["state"], "done");
    assert_contains(&folder.text("r.html"), &["Pareto front", "q against p"]);
    assert_eq!(folder.text("r.csv").lines().count(), 12);
    // Both have lost 4 of 16 there.
    let printed = folder.run(&["suggest", "study.yaml", "--report", "front.svg"]).succeeds().out;
    assert!(printed.contains("at least 75% of the way") || printed.contains("at least 74% of the way"), "{printed}");
    assert_contains(&folder.text("front.svg"), &["lowest is best"]);

    let continuous = parabolas("", BOTH).advice(&[]);
    let front = along(&continuous, "x");
    assert!(front.len() > 30 && front.is_sorted(), "{front:?}");
    assert_close(front[0], 3.0, 0.3);
    assert_close(front[front.len() - 1], 7.0, 0.3);
    assert_close(number(&continuous["best"]["action"]["x"]), 5.0, 0.2);
}

#[test]
fn the_front_keeps_within_limits_and_can_include_formulas() {
    let front = |goals: &str| along(&parabolas("step: 1", goals).advice(&["--count", "2"]), "x");
    assert_eq!(front(&format!("{BOTH}, r: {{ at_most: 5.5 }}")), [3.0, 4.0, 5.0]);
    assert_eq!(front(&format!("{BOTH}, r: {{ at_most: 5.5, noise: 0.3, reliability: 0.99 }}")), [3.0, 4.0]);
    assert_eq!(front(&format!("{BOTH}, x: {{ prefer: high }}")), [3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0]);
    assert_eq!(front("p: { prefer: high }, cost: { formula: 2 * r, prefer: low }"), [3.0, 2.0, 1.0, 0.0]);
    assert_eq!(front("p: { prefer: high }, half: { formula: p / 2, prefer: high }"), [3.0]);
    let impossible = parabolas("step: 1", &format!("{BOTH}, r: {{ at_most: -5 }}")).advice(&[]);
    assert_eq!((&impossible["pareto"], &impossible["verdict"]["state"]), (&json!([]), &json!("out_of_reach")));
}

#[test]
fn trials_find_the_pareto_set_and_spread_along_it() {
    // The Pareto set is the line a = b, from 0.2 to 0.8.
    let settings = json!({
        "actions": { "a": { "from": 0, "to": 1 }, "b": { "from": 0, "to": 1 } },
        "goals": { "p": { "prefer": "low" }, "q": { "prefer": "low" } },
    });
    let (mut study, mut tried) = (Registry::builtin().study(&settings).unwrap(), Vec::new());
    for _ in 0..8 {
        for trial in study.ask(4).unwrap().batch {
            let [a, b] = ["a", "b"].map(|name| number(&trial.action[name]));
            let [p, q] = [0.2, 0.8].map(|centre| (a - centre).powi(2) + (b - centre).powi(2));
            study.tell(&json!([{ "a": a, "b": b, "p": p, "q": q }])).unwrap();
            tried.push((a, b));
        }
    }
    for place in [0.25, 0.4, 0.5, 0.6, 0.75] {
        assert!(tried[12..].iter().any(|(a, b)| (a - place).hypot(b - place) < 0.06), "{place}: {tried:?}");
    }
    assert_ne!(study.ask(1).unwrap().verdict.state, robos_lab::VerdictState::Continue);
}

#[test]
fn a_policy_for_one_result_is_refused() {
    let folder = parabolas("step: 1", BOTH);
    folder
        .edit("study.yaml", "goals:", "policy: so\ngoals:")
        .run(&["suggest", "study.yaml"])
        .fails_with(&["remove `policy`"]);
}
