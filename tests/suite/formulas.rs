//! Goals that are computed from parameters, contexts and other results.

use robos_lab::Json;
use statrs::distribution::{ContinuousCDF, Normal};

use crate::common::*;

/// With one result of 8 and a noise of 2, the posterior is normal with mean 4 and variance 2.
const INDEPENDENT: &str = "actions: { x: [a] }\nmodel: { lengthscale: 0.01, mean: 0, signal_std: 2, noise_std: 2 }";

fn best(folder: &Folder) -> Json {
    folder.advice(&["--count", "3", "--report", "r.html", "--ranking", "r.csv"])["best"].clone()
}

/// The rows of a grid over two parameters from 0 to 5.
fn grid(header: &str, results: impl Fn(f64, f64) -> String) -> String {
    let points = (0..36).map(|index| (f64::from(index / 6), f64::from(index % 6)));
    format!("a,b,{header}\n{}", points.map(|(a, b)| format!("{a},{b},{}\n", results(a, b))).collect::<String>())
}

const SQUARE: &str = "actions: { a: { from: 0, to: 5 }, b: { from: 0, to: 5 } }";

#[test]
fn a_nonlinear_formula_has_the_quantiles_of_its_result() {
    let settings = format!("{INDEPENDENT}\ngoals: {{ z: {{ formula: exp(y), at_most: 200 }} }}");
    let (goal, std) = (best(&with_sheet(&settings, "x,y\na,8\n"))["goals"]["z"].clone(), 2.0_f64.sqrt());
    assert_close(number(&goal["expected"]).ln(), 4.0, 1e-3);
    assert_close(number(&goal["interval"][1]).ln(), 4.0 + 1.96 * std, 0.01);
    assert_close(number(&goal["chance"]), Normal::standard().cdf((200.0_f64.ln() - 4.0) / std), 1e-3);
}

#[test]
fn a_difference_of_results_adds_their_variances_and_their_noises() {
    let goal = |more: &str| {
        let settings = format!(
            "actions: {{ x: [a] }}\ngoals: {{ gap: {{ formula: y - z, at_least: 0, {more} }}, y: {{ noise: 2 }}, \
             z: {{ noise: 2, at_most: 99 }} }}\nmodel: {{ lengthscale: 0.01 }}"
        );
        let rows = [[9, 5], [5, 3], [7, 7], [8, 4], [6, 6]].map(|[y, z]| format!("a,{y},{z}\n"));
        best(&with_sheet(&settings, &format!("x,y,z\n{}", rows.concat())))["goals"].clone()
    };
    let goals = goal("");
    let mean = |name: &str| number(&goals[name]["expected"]);
    let std = |name: &str| (number(&goals[name]["interval"][1]) - number(&goals[name]["interval"][0])) / 3.92;
    assert_close(mean("gap"), mean("y") - mean("z"), 0.03);
    assert_close(std("gap") / std("y").hypot(std("z")), 1.0, 0.05);
    let share = Normal::standard().cdf(mean("gap") / 8.0_f64.sqrt());
    assert_close(number(&goal("reliability: 0.6")["gap"]["reliability"]), share, 0.01);
}

#[test]
fn a_known_cost_is_exact_and_needs_no_column() {
    let sheet = grid("y", |a, b| (a * b).to_string());
    let goals = "y: { at_least: 6 }, cost: { formula: 2 * a + 3 * b, prefer: low }";
    let folder = with_sheet(&format!("{SQUARE}\ngoals: {{ {goals} }}"), &sheet);
    let found = best(&folder);
    let [a, b] = ["a", "b"].map(|name| number(&found["action"][name]));
    assert_close(number(&found["goals"]["cost"]["expected"]), 2.0 * a + 3.0 * b, 1e-8);
    assert_eq!(found["goals"]["cost"]["interval"][0], found["goals"]["cost"]["interval"][1]);
    assert!(a * b >= 6.0 && 2.0 * a + 3.0 * b < 12.2, "{a}, {b}");
    folder.run(&["suggest", "study.yaml", "--append"]).succeeds();
    assert!(folder.text("trials.csv").starts_with("a,b,y\n"));

    let budget = "y: { prefer: high }, cost: { formula: 2 * a + 3 * b, at_most: 12 }";
    let found = best(&with_sheet(&format!("{SQUARE}\ngoals: {{ {budget} }}"), &sheet));
    assert!((11.9..=12.0).contains(&number(&found["goals"]["cost"]["expected"])), "{found}");
    assert_close(number(&found["goals"]["y"]["expected"]), 6.0, 0.1);
}

#[test]
fn a_parameter_can_be_minimised() {
    let settings = format!("{SQUARE}\ngoals: {{ a: {{ prefer: low }}, y: {{ at_least: 6 }} }}");
    assert_close(
        number(&best(&with_sheet(&settings, &grid("y", |a, b| (2.0 * a + b / 2.0).to_string())))["action"]["a"]),
        1.75,
        0.05,
    );
}

#[test]
fn a_ratio_is_not_drawn_to_its_pole() {
    // The yield is 0 in some trials, and the posterior reaches below that.
    let sheet = grid("y", |a, b| (a * (5.0 - a) * b).to_string());
    let settings = format!("{SQUARE}\ngoals: {{ unit cost: {{ formula: (4 + b ** 2) / y, prefer: low }} }}");
    let found = best(&with_sheet(&settings, &sheet));
    assert_close(number(&found["action"]["a"]), 2.5, 0.2);
    assert_close(number(&found["action"]["b"]), 2.0, 0.3);
}

#[test]
fn a_formula_follows_the_contexts_and_the_tolerances() {
    let settings = "actions: { x: { values: [2], tolerance: 0.5 } }\ncontexts: { price: [1, 3] }\nreference: [1, 3]\n\
                    choose_contexts: true\ngoals: { cost: { formula: price * x ** 2, at_most: 20 }, y: { at_least: 0 } }";
    let found = best(&with_sheet(settings, "x,price,y\n2,1,5\n2,3,6\n2,1,4\n2,3,7\n2,1,5.5\n"));
    assert_close(number(&found["goals"]["cost"]["expected"]), 2.5 * (4.0 + 0.25), 0.02);
    assert!(number(&found["goals"]["cost"]["fragility"]) > 0.0);
}

#[test]
fn a_formula_without_meaning_is_refused() {
    for (goals, messages) in [
        ("z: { formula: 2 * a, prefer: low }", &["would measure nothing"][..]),
        ("z: { formula: a + yy, prefer: low }", &["study.yaml:3", "`yy`"]),
        ("y: { formula: 2 * y, prefer: low }, w: { at_most: 1 }", &["depends on itself"]),
        ("a: { formula: y, prefer: low }", &["`a` is a parameter"]),
        ("z: { formula: y > 1, prefer: low }", &["only numbers"]),
        ("z: { formula: y ^ 2, prefer: low }", &["x ** 2"]),
        ("z: { formula: y, prefer: low, transform: log }", &["not measured"]),
        ("z: { formula: a }, y: { prefer: low }", &["`z`", "give `at_least`"]),
        ("z: { formula: y / a, prefer: low }", &["`z` can be undefined at", "constraint"]),
    ] {
        let folder = with_sheet(&format!("{SQUARE}\ngoals: {{ {goals} }}"), &grid("y,w", |a, b| format!("{a},{b}")));
        folder.run(&["suggest", "study.yaml"]).fails_with(messages);
    }
}

#[test]
fn the_initial_design_keeps_within_a_known_budget() {
    let settings = format!("{SQUARE}\ngoals: {{ y: {{ prefer: high }}, cost: {{ formula: a + b, at_most: 3 }} }}");
    let advice = with_sheet(&settings, "a,b,y\n").advice(&["--count", "7"]);
    let costs =
        advice["batch"].as_array().unwrap().iter().map(|own| number(&own["action"]["a"]) + number(&own["action"]["b"]));
    assert_eq!(costs.filter(|cost| *cost <= 3.0).count(), 7);
}
