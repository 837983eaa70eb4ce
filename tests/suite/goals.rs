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
