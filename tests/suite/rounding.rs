//! Constraints and conditions where floating-point arithmetic or a function's domain could mislead.

use crate::common::*;

/// The first parameter of every action of the space, in tenths and in ascending order.
fn allowed(actions: &str, constraint: &str) -> Vec<i64> {
    let folder = with_sheet(&format!("actions: {{ {actions} }}\nconstraints: ['{constraint}']\nreward: y\ntau: 1"), "");
    let advice = folder.advice(&["--count", "100"]);
    let values = advice["batch"].as_array().unwrap().iter().filter_map(|trial| trial["action"]["x"].as_f64());
    let mut tenths: Vec<i64> = values.map(|x| (10.0 * x).round() as i64).collect();
    tenths.sort_unstable();
    tenths
}

#[test]
fn constraints_on_a_decimal_grid_agree_with_integer_arithmetic() {
    type Truth = fn(i64) -> bool;
    let cases: [(&str, Truth); 13] = [
        ("x % 0.1 == 0", |_| true),
        ("x % 0.3 == 0", |x| x % 3 == 0),
        ("x % 0.3 == 0.1", |x| x % 3 == 1),
        ("(x + 0.2 - 0.3) % 0.4 == 0", |x| (x - 1) % 4 == 0),
        ("floor(x / 0.1) == 3", |x| x == 3),
        ("(x / 0.1).floor() == 7", |x| x == 7),
        ("ceiling(x * 3 / 0.3) == 1", |x| x == 1),
        ("round(x / 0.2) == 2", |x| x == 3 || x == 4),
        ("fraction(x / 0.1) == 0", |_| true),
        ("!(sqrt(x) >= 1)", |x| (0..10).contains(&x)),
        ("sqrt(x) > 1 || x < -0.5", |x| !(-5..=10).contains(&x)),
        ("!(ln(x) > 0 && x > 0)", |x| x <= 10),
        ("sqrt(0.3 - 0.1 - x) >= 0", |x| x <= 2),
    ];
    for (constraint, truth) in cases {
        let expected: Vec<i64> = (-10..=15).filter(|x| truth(*x)).collect();
        assert_eq!(allowed("x: { from: -1, to: 1.5, step: 0.1 }", constraint), expected, "{constraint}");
    }
}

#[test]
fn an_active_conditional_parameter_takes_only_its_listed_values() {
    let actions = "cooler: [none, bath], x: { values: [-2, -1, 2.5], when: 'cooler != \"none\"' }";
    assert_eq!(allowed(actions, "true"), [-20, -10, 25]);
    let continuous = allowed(&format!("{actions}, z: {{ from: 0, to: 1 }}"), "true");
    assert!(continuous.len() > 20);
    assert!(continuous.iter().all(|x| [-20, -10, 25].contains(x)));
}
