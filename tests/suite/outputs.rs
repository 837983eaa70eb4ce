//! Experiments with several outputs and `goals`.

use robos_lab::{Registry, json};

use crate::common::*;
use crate::plugins::build_newsvendor;

/// `gain` is x and `load` is x·c, where c has a mean of 1.5. So an expected load of at most 3 allows x up to 2.
fn script(environment: &str, settings: &str, then: &str) -> String {
    format!(
        r#"let fixed = |action, best| policy("function", #{{ choose: |view| #{{ action: action, recommend: best }} }});
           let results = experiment(#{{
               environment: environment("function", #{{
                   actions: [0, 1, 2, 3, 4], contexts: [1, 2], reward: |x, c| #{{ gain: x, load: x * c, loss: -x }},
               }} + #{{ {environment} }}),
               goals: #{{ gain: #{{ prefer: "high" }}, load: #{{ at_most: 3 }} }},
               policies: ["so"], rounds: 6, runs: 1, record: "recommendation",
           }} + #{{ {settings} }});
           {then}"#
    )
}

fn columns(environment: &str, settings: &str, names: &[&str]) -> Vec<Vec<f64>> {
    let out = printed(&script(environment, settings, &format!("print({names:?}.map(|name| results.column(name)));")));
    serde_json::from_str(&out).unwrap()
}

#[test]
fn regrets_and_violations_match_their_closed_forms() {
    let names =
        ["regret", "simple_regret", "expected_y_load", "violation_load", "cum_violation_load", "cum_violations"];
    let lowest = r#"goals: #{ loss: #{ prefer: "low" }, load: #{ at_most: 3 } }"#;
    for goals in ["", lowest] {
        let last = |action: usize, best: usize| {
            let found = columns("", &format!("policies: [fixed.call({action}, {best})], {goals}"), &names);
            found.iter().map(|column| column[5]).collect::<Vec<f64>>()
        };
        assert_eq!(last(1, 2), [1.0, 0.0, 1.5, 0.0, 0.0, 0.0]);
        // The infeasible recommendation counts as the worst action.
        assert_eq!(last(4, 3), [0.0, 2.0, 6.0, 3.0, 18.0, 6.0]);
    }
    let shifted = columns("reference: [1, 0], actual: [0, 1]", "policies: [fixed.call(0, 0)]", &["regret"]);
    assert_eq!(shifted, [[1.0; 6]]);
    let continuous = columns("actions: bounds([[0, 4.3]])", "policies: [fixed.call(0, 0.5)]", &["simple_regret"]);
    assert_close(continuous[0][0], 1.5, 1e-3);
}

#[test]
fn a_trial_is_unsafe_by_its_own_context_and_not_by_its_noise() {
    let settings = "policies: [fixed.call(2, 2)], rounds: 40";
    let found =
        columns("noise_std: #{ gain: 0, load: 5 }", settings, &["c_0", "unsafe_trials", "violations", "y_gain"]);
    assert_eq!(found[1], found[0].iter().map(|context| context - 1.0).collect::<Vec<_>>());
    assert_eq!(found[2..], [[0.0; 40], [2.0; 40]]);
    let simulated = "reward: (), simulate: |x, c, seed| #{ gain: x, load: x * c }";
    assert_eq!(columns(simulated, settings, &["unsafe_trials"])[0], found[1]);
}

#[test]
fn outputs_get_independent_noise() {
    let found = columns(
        "noise_std: 1, contexts: [1]",
        "policies: [fixed.call(0, 0)], rounds: 2000, record: []",
        &["y_gain", "y_load"],
    );
    assert_close(dot(&found[0], &found[0]) / 2000.0, 1.0, 0.1);
    assert_close(dot(&found[0], &found[1]) / 2000.0, 0.0, 0.1);
}

#[test]
fn built_in_policies_find_the_best_action_within_the_bounds() {
    let goals = r#"goals: #{ loss: #{ prefer: "low" }, load: #{ at_most: 3.5 } }, rounds: 30"#;
    // The worst context allows only x = 1.
    for (policy, best) in [("so", 2.0), ("suggest", 2.0), ("wrbo", 1.0)] {
        for more in ["", "batch: 2", "choose_contexts: true"] {
            let found = columns("", &format!(r#"policies: ["{policy}"], {goals}, {more}"#), &["recommended_0"]);
            assert_eq!(found[0][29], best, "{policy}, {more}");
        }
    }
    let bounds = r#"goals: #{ gain: #{ at_least: 0.5 }, load: #{ at_most: 3.5 } }, policies: ["robos"], rounds: 30"#;
    assert_eq!(columns("", bounds, &["x_0"])[0][29], 1.0);
}

#[test]
fn a_view_shows_each_output_in_its_own_sign_and_with_its_own_model() {
    let settings = r#"goals: #{ loss: #{ prefer: "low" }, load: #{ at_most: 3, model: #{ mean: 10 } } }, rounds: 1,
        model: #{ lengthscale: 0.001, mean: 1, signal_std: 1, noise_std: 1 }, initial_samples: [#{ action: 3, context: 2 }],
        policies: [policy("function", #{ choose: |view| #{ action: 0, log: #{
            reward: view.mean[3][1], loss: view.output("loss").mean[3][1], load: view.output("load").ucb[3][1],
        } } })]"#;
    let found = columns("", settings, &["log_reward", "log_loss", "log_load"]);
    for (found, expected) in found.iter().zip([1.0, -1.0, 8.0 + 2.0 * 0.5_f64.sqrt()]) {
        assert_close(found[0], expected, 1e-6);
    }
}

#[test]
fn one_goal_for_the_reward_is_the_same_as_a_threshold() {
    let with = |key: &str, value| {
        let settings =
            json!({ "environment": "insulin", "policies": ["robos", "so"], "rounds": 20, "runs": 2, key: value });
        run(&settings).numbers("cum_rs_regret").unwrap()
    };
    assert_eq!(with("goals", json!({ "reward": { "at_least": -10 } })), with("tau", json!(-10)));
    let settings = json!({ "environment": "insulin", "policies": ["so"], "goals": { "glucos": { "at_least": 70 } } });
    assert_contains(&Registry::builtin().experiment(&settings).unwrap_err().to_string(), &["did you mean `glucose`"]);
}

#[test]
fn combinations_without_a_meaning_are_refused() {
    for (environment, settings, message) in [
        ("", "goals: ()", "give the experiment `goals`"),
        ("", "tau: 1", "the goals replace `tau`"),
        ("", r#"policies: ["auto"]"#, "needs a single threshold"),
        ("", r#"policies: ["robos"]"#, "`prefer` optimises an output"),
        ("", r#"record: "robust_regret""#, "needs a single reward"),
        ("actual: adversary(0.1)", "", "an adversary attacks a single reward"),
        ("reward: |x, c| x", "", "one number, not a map"),
        ("noise_std: #{ gain: 1 }", "", "no entry for `load`"),
    ] {
        Folder::new().script(&script(environment, settings, "")).fails_with(&[message]);
    }
    assert_contains(&Folder::new().script(&script("", r#"policies: ["ei"]"#, "")).succeeds().err, &["without regard"]);
}

#[test]
fn a_program_replies_with_its_outputs_and_the_journal_keeps_them_all() {
    let folder = Folder::new();
    let program = "import json, sys\nfor line in sys.stdin:\n    r = json.loads(line); open('calls', 'a').write('.')\n    \
        print(json.dumps({'gain': r['action'] + r['round'], 'load': r['action'] * r['context']}), flush=True)\n";
    let source = r#"let results = experiment(#{
            environment: environment("command",
                #{ program: ["python3", "sim.py"], actions: [1, 2, 3], contexts: [1, 2], noise_free: true, time_varying: true }),
            goals: #{ gain: #{ prefer: "high" }, load: #{ at_most: 3 } }, policies: ["so"], rounds: param("rounds", 3), runs: 1 });
        print(["y_gain", "y_load", "expected_y_gain", "regret"].map(|name| results.column(name).extract(0, 3)));
        if param("stop", false) { throw "stopped" }"#;
    folder.write("sim.py", program).write("s.rhai", source);
    let first = folder.run(&["s.rhai", "--set", "stop=true"]);
    assert_eq!(folder.text("calls").len(), 5 + 3 * 7);
    let resumed = folder.run(&["s.rhai", "--resume", "--set", "rounds=4"]).succeeds();
    assert_eq!(folder.text("calls").len(), 5 + 4 * 7);
    assert_eq!(resumed.out, first.out);
    let [observed, _, expected, _]: [Vec<f64>; 4] = serde_json::from_str(&resumed.out).unwrap();
    assert_eq!(observed, expected);
}

#[test]
fn a_compiled_environment_can_have_outputs_that_change_by_round() {
    let folder = Folder::new();
    build_newsvendor(
        &folder,
        "outputs",
        &[
            ("\\\"fixed_reward\\\"", "\\\"outputs\\\": [\\\"reward\\\", \\\"late\\\"], \\\"time_varying\\\""),
            ("*reward = ", "reward[1] = trial->round; *reward = "),
        ],
    );
    let source = r#"load_plugin("outputs");
        let results = experiment(#{ environment: "newsvendor", goals: #{ late: #{ at_most: 2 } }, policies: ["so"], rounds: 4, runs: 1 });
        print([results.column("y_late"), results.column("violation_late").map(|own| round(own))]);"#;
    assert_eq!(folder.script(source).succeeds().out, "[[1.0, 2.0, 3.0, 4.0], [0.0, 0.0, 1.0, 2.0]]\n");
}

#[test]
fn a_policy_that_crashes_does_not_seem_safe() {
    let crashing = "reward: |x, c| #{ gain: if x == 1.0 && c == 2.0 { nan } else { x }, load: 0 }";
    let settings = "policies: [fixed.call(1, 0)], rounds: 20";
    let found = columns(crashing, settings, &["violations", "unsafe_trials", "context_index"]);
    assert_eq!(found[0], [1.0; 20]);
    assert_eq!(found[1], found[2]);
}

/// The final value of a column, for one policy with these goals.
fn last(environment: &str, policy: &str, goals: &str, column: &str) -> f64 {
    let settings = format!("policies: [{policy:?}], rounds: 25, goals: #{{ {goals} }}");
    columns(environment, &settings, &[column])[0][24]
}

#[test]
fn a_reliability_covers_the_worst_context() {
    // A load of 4.5 allows x = 3 on average, and x = 2 in both contexts.
    for policy in ["suggest", "so", "cvar"] {
        let goals = r#"gain: #{ prefer: "high" }, load: #{ at_most: 4.6, reliability: 0.9 }"#;
        assert_eq!(last("", policy, goals, "recommended_0"), 2.0, "{policy}");
    }
    assert_eq!(last("", "suggest", r#"gain: #{ prefer: "high" }, load: #{ at_most: 4.6 }"#, "recommended_0"), 3.0);
}

#[test]
fn a_formula_is_an_output_that_the_environment_need_not_give() {
    let goals = r#"net: #{ formula: "2 * gain - x_0 ** 2 * c_0 / 3", prefer: "high" }, load: #{ at_most: 9 }"#;
    for policy in ["suggest", "so"] {
        let found = ["recommended_0", "expected_y_net", "simple_regret"].map(|column| last("", policy, goals, column));
        assert_eq!(found, [2.0, 2.0, 0.0], "{policy}");
    }
    let least = r#"x_0: #{ prefer: "low" }, total: #{ formula: "gain + load", at_least: 5.5, reliability: 0.9 }"#;
    assert_eq!(last("", "suggest", least, "recommended_0"), 3.0);
}

#[test]
fn several_preferences_recommend_the_balanced_action() {
    let goals = r#"gain: #{ prefer: "high" }, load: #{ prefer: "low" }"#;
    assert_eq!(last("", "suggest", goals, "recommended_0"), 2.0);
    Folder::new().script(&script("", &format!("goals: #{{ {goals} }}"), "")).fails_with(&["several have `prefer`"]);
}

#[test]
fn safe_trials_start_from_a_given_action() {
    let (actions, goals) =
        ("actions: bounds([[0, 4]])", r#"goals: #{ gain: #{ prefer: "high" }, load: #{ at_most: 3, safe: true } }"#);
    for batch in [1, 3] {
        let settings = format!(
            r#"{goals}, policies: ["suggest"], rounds: 30, batch: {batch}, initial_samples: [#{{ action: 0.2, context: 2 }}]"#
        );
        let found = columns(actions, &settings, &["cum_unsafe_trials", "recommended_0"]);
        assert_eq!(found[0][29], 0.0);
        assert_close(found[1][29], 1.45, 0.05);
    }
    Folder::new().script(&script(actions, goals, "")).fails_with(&["`initial_samples`"]);
}
