//! The operating window.

use robos_lab::{Json, json};

use crate::common::*;

const SQUARE: &str = "a: { from: 0, to: 10 }, b: { from: 0, to: 10 }";

/// A study with a trial on each point of a grid, where `y` is `a + 2b`.
fn plane(actions: &str, rest: &str) -> Folder {
    let rows = (0..36).map(|index| (index / 6 * 2, index % 6 * 2)).map(|(a, b)| format!("{a},{b},{}\n", a + 2 * b));
    with_sheet(&format!("actions: {{ {actions} }}\n{rest}"), &format!("a,b,y\n{}", rows.collect::<String>()))
}

fn window(folder: &Folder, flags: &[&str]) -> Json {
    serde_json::from_str(&folder.run(&[&["window", "study.yaml", "--json"], flags].concat()).succeeds().out).unwrap()
}

fn ends(advice: &Json, name: &str) -> Vec<f64> {
    numbers(&advice["window"]["ranges"][name])
}

#[test]
fn the_window_under_a_plane_is_its_largest_box() {
    let folder = plane(SQUARE, "goals: { y: { at_most: 12 } }");
    let advice = window(&folder, &["--report", "r.html"]);
    let (a, b) = (ends(&advice, "a"), ends(&advice, "b"));
    assert_eq!([a[0], b[0]], [0.0; 2]);
    assert!(a[1] + 2.0 * b[1] <= 12.0 && a[1] * b[1] > 0.95 * 18.0, "{a:?} {b:?}");
    assert_close(number(&advice["window"]["volume"]), a[1] * b[1] / 100.0, 0.002);
    assert_eq!((&advice["batch"], &advice["verdict"]["state"]), (&json!([]), &json!("done")));
    assert_contains(&folder.text("r.html"), &["Operating window", "<svg", "a and b", "95%"]);
    assert!(folder.advice(&[]).get("window").is_none());
}

#[test]
fn the_window_allows_for_steps_constraints_formulas_tolerances_and_reliability() {
    let reach = |actions: &str, rest: &str| {
        let advice = window(&plane(actions, rest), &["--count", "2"]);
        assert_eq!(advice["batch"].as_array().unwrap().len(), 2, "{rest}");
        [ends(&advice, "a")[1], ends(&advice, "b")[1]]
    };
    let listed = "a: { from: 0, to: 10, step: 1 }, b: { from: 0, to: 10, step: 1 }";
    assert_eq!(reach(listed, "goals: { y: { at_most: 12.5 } }"), [6.0, 3.0]);
    for rest in [
        "constraints: [a <= 2]\ngoals: { y: { at_most: 12 } }",
        "goals: { y: { at_most: 12, prefer: low }, a: { at_most: 2 } }",
    ] {
        let [a, b] = reach(SQUARE, rest);
        assert!((1.9..=2.0).contains(&a) && (4.8..5.06).contains(&b), "{rest}: {a}, {b}");
    }
    let [a, b] =
        reach(&SQUARE.replacen("10 }", "10, tolerance: 1 }", 1), "goals: { y: { at_most: 12, reliability: 0.9 } }");
    assert!((10.0..11.2).contains(&(a + 2.0 * b)), "{a}, {b}");
}

#[test]
fn levels_are_listed_and_a_periodic_range_may_wrap() {
    let row = |index: i32| {
        let (angle, (level, offset)) = (index / 3 * 30, [("p", 0.0), ("q", -3.0), ("r", 0.0)][index as usize % 3]);
        format!("{angle},{level},{}\n", f64::from(angle).to_radians().cos() + offset)
    };
    let settings =
        "actions: { angle: { from: 0, to: 360, periodic: true }, gas: [p, q, r] }\ngoals: { y: { at_least: 0.5 } }";
    let advice = window(
        &with_sheet(settings, &format!("angle,gas,y\n{}", (0..36).map(row).collect::<String>())),
        &["--report", "w.svg"],
    );
    assert_eq!(advice["window"]["ranges"]["gas"], json!(["p", "r"]));
    let angle = ends(&advice, "angle");
    assert!((300.0..306.0).contains(&angle[0]) && (54.0..=60.0).contains(&angle[1]), "{angle:?}");
}

#[test]
fn trials_find_a_window_and_widen_it() {
    let folder = with_sheet(&format!("actions: {{ {SQUARE} }}\ngoals: {{ y: {{ at_most: 8 }} }}"), "a,b,y\n");
    assert_contains(&folder.run(&["window", "study.yaml"]).succeeds().out, &["Go on", "No operating window"]);
    assert_eq!(window(&folder, &[])["window"], Json::Null);
    let mut sheet = folder.text("trials.csv");
    for _ in 0..7 {
        for trial in window(&folder, &["--count", "4"])["batch"].as_array().unwrap() {
            let [a, b] = ["a", "b"].map(|name| number(&trial["action"][name]));
            sheet += &format!("{a},{b},{}\n", (a - 6.0).powi(2) + (b - 3.0).powi(2));
        }
        folder.write("trials.csv", &sheet);
    }
    // The largest square in that disc has sides of 4.
    assert!((0.13..0.161).contains(&number(&window(&folder, &[])["window"]["volume"])));
    folder.run(&["window", "study.yaml", "--count", "2", "--append"]).succeeds();
    assert_eq!(folder.text("trials.csv").lines().count(), 31);
}

#[test]
fn a_window_without_meaning_is_refused_and_an_empty_one_is_reported() {
    let run = |rest: &str| plane(SQUARE, rest).run(&["window", "study.yaml"]);
    run("goals: { y: { prefer: low } }").fails_with(&["no goal has one"]);
    run("goals: { y: { at_most: 12 } }\nconstraints: [a + b == 10]").fails_with(&["equality constraint"]);
    assert_contains(&run("goals: { y: { at_most: -9 } }").succeeds().out, &["Out of reach", "No operating window"]);
}

#[test]
fn the_window_does_not_span_a_gap_in_the_constraints() {
    let advice = window(&plane(SQUARE, "constraints: [a <= 6.3 || a >= 6.35]\ngoals: { y: { at_most: 99 } }"), &[]);
    assert!((5.8..=6.3).contains(&ends(&advice, "a")[1]), "{}", advice["window"]);
}
