//! Several goals.

use crate::batches::asked;
use crate::common::*;

fn study(contexts: &str, goals: &str) -> String {
    format!(
        "observations: trials.csv\nactions: {{ x: {{ from: 0, to: 10, step: 1 }} }}\ncontexts: {contexts}\ngoals: {goals}\n"
    )
}

#[test]
fn one_goal_is_a_reward_and_a_tau() {
    let (sheet, goal) = ("x,cost\n0,9\n2,5\n5,2\n7,4\n10,8\n", study("", "{ cost: { at_most: 3 } }"));
    let plain = goal.replace("goals: { cost: { at_most: 3 } }", "reward: cost\ntau: 3\nminimize: true");
    let advice = asked(&goal, sheet, &[]);
    assert!(
        advice == asked(&plain, sheet, &[])
            && advice["best"]["goals"]["cost"]["expected"] == advice["best"]["expected_reward"]
    );
    for (goals, problem) in [
        ("{ y: { near: 7 } }", "`within`"),
        ("{ y: {} }", "give `at_least`"),
        ("{ y: { at_least: 2, at_most: 1 } }", "below"),
        ("{ y: { at_least: 2 } }\ntau: 2", "for itself"),
        ("{ y: { near: 2, within: 1 } }\npolicy: so", "`policy`"),
    ] {
        Folder::new().write("s.yaml", study("", goals)).run(&["suggest", "s.yaml"]).fails_with(&["s.yaml:", problem]);
    }
}

/// The yield is 10 · x and the cost x², which every fourth trial lacks. The pH falls as x rises.
fn trade_off() -> String {
    let row = |x: i32| {
        format!("{x},{},{},{}\n", 10 * x, if x % 4 == 0 { String::new() } else { (x * x).to_string() }, 12 - x)
    };
    format!("x,yield,cost,ph\n{}", (0..=10).map(row).collect::<String>())
}

#[test]
fn the_best_action_meets_every_goal_and_a_blank_is_pending_only_if_all_are() {
    let goals = "{ yield: { at_least: 35 }, cost: { at_most: 55 }, ph: { near: 8, within: 0.5 } }";
    let advice = asked(&study("", goals), &(trade_off() + "5,,,\n"), &["--count", "3"]);
    let best = &advice["best"];
    assert!(
        best["action"]["x"] == 4 && best["chance"].as_f64().unwrap() > 0.9 && advice["conflict"].is_null(),
        "{advice}"
    );
    assert_close(best["goals"]["cost"]["expected"].as_f64().unwrap(), 16.0, 0.5);
    assert_eq!(advice["pending_lines"], robos_lab::json!([13]));
    let batch: Vec<i64> =
        advice["batch"].as_array().unwrap().iter().map(|trial| trial["action"]["x"].as_i64().unwrap()).collect();
    assert!(batch.len() == 3 && batch[0] == 4 && batch[1] != batch[2] && !batch.contains(&5), "{batch:?}");
}

#[test]
fn a_conflict_names_its_goals_and_how_far_each_must_give() {
    let goals = "{ ph: { at_least: 1 }, yield: { at_least: 75 }, cost: { at_most: 30 } }";
    let advice = asked(&study("", goals), &trade_off(), &[]);
    assert!(
        advice["conflict"]["goals"] == robos_lab::json!(["yield", "cost"]) && advice["tau_out_of_reach"] == true,
        "{advice}"
    );
    for (way_out, (x, expected)) in
        advice["conflict"]["ways_out"].as_array().unwrap().iter().zip([(5, 50.0), (8, 64.0)])
    {
        assert_eq!(way_out["action"]["x"], x);
        assert_close(way_out["expected"].as_f64().unwrap(), expected, 0.5);
    }
    let folder = Folder::new();
    let out = folder
        .write("s.yaml", study("", goals))
        .write("trials.csv", trade_off())
        .run(&["suggest", "s.yaml", "--ranking", "r.csv"])
        .succeeds()
        .out;
    assert_contains(
        &out,
        &["yield and cost conflict", "yield must give way to about 50", "cost must give way to about 6"],
    );
    assert_contains(&folder.text("r.csv"), &["rank,x,chance,fragility,ph_expected", "cost_chance"]);
}

#[test]
fn the_weakest_goal_sets_the_fragility_whatever_the_units() {
    // In the damp, `a` falls short by x and `b` by 10 − x, so the middle is least fragile.
    let advice = |unit: f64| {
        let rows =
            (0..=10).map(|x| format!("{x},dry,20,{}\n{x},damp,{},{}\n", 20.0 * unit, 10 - x, f64::from(x) * unit));
        let goals = format!(
            "{{ a: {{ at_least: 10 }}, b: {{ at_least: {} }} }}\nreference: {{ dry: 9, damp: 1 }}",
            10.0 * unit
        );
        asked(&study("{ c: [dry, damp] }", &goals), &format!("x,c,a,b\n{}", rows.collect::<String>()), &[])["best"]
            .clone()
    };
    let (plain, scaled) = (advice(1.0), advice(1000.0));
    assert!(plain["action"]["x"] == 5 && scaled["action"]["x"] == 5, "{plain} {scaled}");
    assert_close(plain["fragility"].as_f64().unwrap(), scaled["fragility"].as_f64().unwrap(), 1e-3);
}

#[test]
fn an_action_that_never_worked_is_not_adopted_and_an_unmeasured_goal_is_named() {
    let goals = study("", "{ y: { at_least: 7.5 }, z: { at_least: 7.5 } }");
    let sheet = |z: fn(i32) -> String| {
        format!("x,y,z\n{}", (0..22).map(|row| format!("{0},{0},{1}\n", row % 11, z(row % 11))).collect::<String>())
    };
    let failing = asked(&goals, &sheet(|x| if x < 8 { x.to_string() } else { "failed".to_owned() }), &[]);
    assert_eq!(failing["best"]["action"]["x"], 7);
    assert_contains(
        &asked(&goals, &sheet(|_| String::new()), &[])["warnings"].to_string(),
        &["goal_unmeasured", "`z`"],
    );
}
