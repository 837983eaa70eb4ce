//! Environments and policies written in Rhai, and failed evaluations.

use crate::common::*;

#[test]
fn robos_in_rhai_chooses_as_the_built_in_does() {
    let folder = Folder::new();
    folder.run(&[&project("scripts/custom_policy.rhai"), "--set", "runs=4"]).succeeds();
    let actions = by_policy(&folder.results("results/custom_policy.parquet"), "action_index", 3);
    assert!(actions[0] == actions[1] && actions[0] != actions[2]);
}

#[test]
fn each_run_has_its_own_copy_of_what_a_closure_captured() {
    let out = printed(
        r#"let count = 0; let bump = || { count += 1; count }; let tools = [bump];
        let choose = |view| #{ action: view.rng.index(8), score: tools[0].call() };
        let results = experiment(#{ environment: "synthetic", policies: [policy("function", #{ choose: choose })], tau: |t| 0.5 * t, rounds: 3, runs: 2 });
        print(results.column("score")); print(results.column("tau")); print(count);"#,
    );
    assert_eq!(out, "[1.0, 2.0, 3.0, 1.0, 2.0, 3.0]\n[0.5, 1.0, 1.5, 0.5, 1.0, 1.5]\n0\n");
}

#[test]
fn the_view_is_consistent_with_itself() {
    let source = r#"let choose = |view| {
            let upper = view.mean[2][3] + view.beta * view.std[2][3];
            let is_sound = abs(view.ucb[2][3] - upper) < 1e-12 && abs(view.values(2)[3] - upper) < 1e-12 && view.lcb(2)[3] < upper
                && view.actions[1] == -2.5 && view.contexts.len() == 50 && view.open[0] && view.tau == 0.6
                && abs(view.worst_case(view.ucb(0), 0).value - view.expectation(view.ucb(0))) < 1e-12
                && abs(view.fragility(view.ucb(0), -9, "conic").value - view.fragility(view.ucb(0), -9).value) < 1e-9;
            #{ action: 0, score: if is_sound { view.round } else { 0 } }
        };
        print(experiment(#{ environment: "synthetic", policies: [policy("function", #{ choose: choose })], tau: 0.6, rounds: 2, runs: 1 }).column("score"));"#;
    assert_eq!(printed(source), "[1.0, 2.0]\n");
}

#[test]
fn an_error_in_a_closure_gives_its_line_run_and_round() {
    let study = |environment: &str, choose: &str| {
        let source = format!(
            "let settings = #{{ actions: [0, 1], contexts: [0, 1], reward: |x, c| x }} + #{{\n{environment}\n}};\nlet choose =\n{choose};\n\
             experiment(#{{ environment: environment(\"function\", settings), policies: [policy(\"function\", #{{ choose: choose }})], tau: 0 }});"
        );
        Folder::new().script(&source)
    };
    study("", "|view| if view.round == 7 { throw \"lost\" } else { 0 }").fails_with(&[
        "test.rhai:5",
        "run 0, round 7",
        "lost",
    ]);
    study("", "|view| 2").fails_with(&["round 1", "action 2 is out of range"]);
    study("", "|view| param(\"a\", 1)").fails_with(&["test.rhai:5", "during a run"]);
    study("reward: |x, c| x.nope", "|view| 0").fails_with(&["test.rhai:2", "run 0, round 0", "x = 0, c = 0"]);
    study("reward: |x, c| \"high\"", "|view| 0").fails_with(&["return a number"]);
    study("shift: |t, rng| #{ reference: [1, 3 - t] }", "|view| 0").fails_with(&[
        "test.rhai:2",
        "run 0, round 4",
        "not negative",
    ]);
}

fn failing(actions: &str, reward: &str) -> (Printed, Folder) {
    let folder = Folder::new();
    let source = format!(
        r#"let results = experiment(#{{
            environment: environment("function", #{{ actions: {actions}, contexts: linspace(0, 1, 5), noise_std: 0.01, reward: {reward} }}),
            policies: [policy("robos"), policy("so"), policy("wrbo"), policy("drbo", #{{ radius: 0.1 }})], tau: 0.5, rounds: 150, runs: 3 }});
        print(results.summary()); results.save("r.parquet"); results.report("r.html");"#
    );
    (folder.script(&source).succeeds(), folder)
}

#[test]
fn a_region_that_always_fails_traps_no_policy() {
    for actions in ["linspace(0, 1, 11)", "linspace(0, 1, 101)", "bounds([[0, 1]])"] {
        // The reward rises into the failing region, which is the most tempting case.
        let (printed, folder) = failing(actions, "|x, c| if x > 0.8 { nan } else { x - 0.1 * c }");
        assert_contains(&printed.out, &["failed evaluations"]);
        let results = folder.results("results/r.parquet");
        let (actions, observations) = (results.numbers("x_0").unwrap(), results.numbers("observation").unwrap());
        assert!(actions.iter().zip(&observations).all(|(x, observation)| observation.is_nan() == (*x > 0.8)));
        assert_eq!(
            results.frame().column("observation").unwrap().null_count(),
            observations.iter().filter(|y| y.is_nan()).count()
        );
        for run in actions.chunks(150) {
            assert!(run.iter().filter(|x| **x > 0.8).count() <= 30, "{run:?}");
            assert!(run[100..].iter().filter(|x| (0.65..=0.8).contains(*x)).count() >= 35, "{run:?}");
        }
    }
}

#[test]
fn a_run_goes_on_when_everything_fails() {
    let (printed, folder) = failing("linspace(0, 1, 4)", "|x, c| nan");
    assert_contains(&printed.out, &["450"]);
    assert!(
        folder.results("results/r.parquet").numbers("lenient_regret").unwrap().iter().all(|regret| regret.is_nan())
    );
}
