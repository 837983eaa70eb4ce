//! Studies with several goals.

use robos_lab::json;

use crate::batches::advice_with_flags;
use crate::common::*;

fn study(contexts: &str, goals: &str) -> String {
    format!(
        "observations: trials.csv\nactions: {{ x: {{ from: 0, to: 10, step: 1 }} }}\ncontexts: {contexts}\ngoals: {goals}\n"
    )
}

#[test]
fn a_single_goal_is_equivalent_to_reward_and_tau() {
    let (sheet, goal) = ("x,cost\n0,9\n2,5\n5,2\n7,4\n10,8\n", study("", "{ cost: { at_most: 3 } }"));
    let plain = goal.replace("goals: { cost: { at_most: 3 } }", "reward: cost\ntau: 3\nminimize: true");
    let advice = advice_with_flags(&goal, sheet, &[]);
    assert_eq!(advice, advice_with_flags(&plain, sheet, &[]));
    assert_eq!(advice["best"]["goals"]["cost"]["expected"], advice["best"]["expected_reward"]);
    for (goals, problem) in [
        ("{ y: { near: 7 } }", "`within`"),
        ("{ y: {} }", "give `at_least`"),
        ("{ y: { at_least: 2, at_most: 1 } }", "below"),
        ("{ y: { at_least: 2 } }\ntau: 2", "each goal has its own"),
        ("{ y: { near: 2, within: 1 } }\npolicy: ei", "`ei` does not support"),
        ("{ y: { near: 2, within: 1 } }\npolicy: { name: so, exploration: thompson }", "joint or ucb"),
        ("{ y: { prefer: high } }\npolicy: robos", "remove `prefer`"),
        ("{ y: { prefer: most } }", "choose from: high, low"),
    ] {
        Folder::new().write("s.yaml", study("", goals)).run(&["suggest", "s.yaml"]).fails_with(&["s.yaml:", problem]);
    }
}

/// The yield is 10 · x. The cost is x², and is missing from every fourth trial. The pH falls as x rises.
fn trade_off() -> String {
    let row = |x: i32| {
        format!("{x},{},{},{}\n", 10 * x, if x % 4 == 0 { String::new() } else { (x * x).to_string() }, 12 - x)
    };
    format!("x,yield,cost,ph\n{}", (0..=10).map(row).collect::<String>())
}

#[test]
fn recommendation_meets_every_goal_and_a_trial_is_pending_only_if_all_results_are_blank() {
    let goals = "{ yield: { at_least: 35 }, cost: { at_most: 55 }, ph: { near: 8, within: 0.5 } }";
    let advice = advice_with_flags(&study("", goals), &(trade_off() + "5,,,\n"), &["--count", "3"]);
    let best = &advice["best"];
    assert_eq!(best["action"]["x"], 4, "{advice}");
    assert!(best["chance"].as_f64().unwrap() > 0.9, "{advice}");
    assert!(advice["conflict"].is_null(), "{advice}");
    assert_close(best["goals"]["cost"]["expected"].as_f64().unwrap(), 16.0, 0.5);
    assert_eq!(advice["pending_lines"], json!([13]));
    let batch: Vec<i64> =
        advice["batch"].as_array().unwrap().iter().map(|trial| trial["action"]["x"].as_i64().unwrap()).collect();
    assert_eq!(batch.len(), 3, "{batch:?}");
    assert_eq!(batch[0], 4, "{batch:?}");
    assert_ne!(batch[1], batch[2], "{batch:?}");
    assert!(!batch.contains(&5), "{batch:?}");
}

#[test]
fn a_conflict_reports_its_goals_and_the_relaxation_each_needs() {
    let goals = "{ ph: { at_least: 1 }, yield: { at_least: 75 }, cost: { at_most: 30 } }";
    let advice = advice_with_flags(&study("", goals), &trade_off(), &[]);
    assert_eq!(advice["conflict"]["goals"], json!(["yield", "cost"]), "{advice}");
    assert_eq!(advice["tau_out_of_reach"], true, "{advice}");
    for (relaxation, (x, expected)) in
        advice["conflict"]["ways_out"].as_array().unwrap().iter().zip([(5, 50.0), (8, 64.0)])
    {
        assert_eq!(relaxation["action"]["x"], x);
        assert_close(relaxation["expected"].as_f64().unwrap(), expected, 0.5);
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
        &["yield and cost conflict", "relax the goal for yield to about 50", "relax the goal for cost to about 6"],
    );
    assert_contains(&folder.text("r.csv"), &["rank,x,chance,fragility,ph_expected", "cost_chance"]);
}

#[test]
fn the_weakest_goal_determines_fragility_regardless_of_units() {
    // In the damp context, `a` falls short by x and `b` by 10 − x, so x = 5 is least fragile.
    let advice = |unit: f64| {
        let rows =
            (0..=10).map(|x| format!("{x},dry,20,{}\n{x},damp,{},{}\n", 20.0 * unit, 10 - x, f64::from(x) * unit));
        let goals = format!(
            "{{ a: {{ at_least: 10 }}, b: {{ at_least: {} }} }}\nreference: {{ dry: 9, damp: 1 }}",
            10.0 * unit
        );
        advice_with_flags(&study("{ c: [dry, damp] }", &goals), &format!("x,c,a,b\n{}", rows.collect::<String>()), &[])
            ["best"]
            .clone()
    };
    let (plain, scaled) = (advice(1.0), advice(1000.0));
    assert_eq!(plain["action"]["x"], 5, "{plain} {scaled}");
    assert_eq!(scaled["action"]["x"], 5, "{plain} {scaled}");
    assert_close(plain["fragility"].as_f64().unwrap(), scaled["fragility"].as_f64().unwrap(), 1e-3);
}

#[test]
fn an_always_failing_action_is_not_recommended_and_an_unmeasured_goal_is_reported() {
    let goals = study("", "{ y: { at_least: 7.5 }, z: { at_least: 7.5 } }");
    let sheet = |z: fn(i32) -> String| {
        format!("x,y,z\n{}", (0..22).map(|row| format!("{0},{0},{1}\n", row % 11, z(row % 11))).collect::<String>())
    };
    let failing = advice_with_flags(&goals, &sheet(|x| if x < 8 { x.to_string() } else { "failed".to_owned() }), &[]);
    assert_eq!(failing["best"]["action"]["x"], 7);
    assert_contains(
        &advice_with_flags(&goals, &sheet(|_| String::new()), &[])["warnings"].to_string(),
        &["goal_unmeasured", "`z`"],
    );
}

#[test]
fn no_tried_action_is_more_likely_to_meet_the_goals_than_the_recommendation() {
    let folder = case("good-trials-overlooked");
    let advice = folder.advice(&[]);
    assert!(advice["conflict"].is_null());
    let cost = number(&advice["best"]["goals"]["cost"]["expected"]);
    assert!(cost < 6666.0, "{cost}");

    // The same model, with the candidates restricted to the actions already tried.
    folder.edit("study.yaml", "seed:", "candidates: trials.csv\nseed:");
    let best_trial = number(&folder.advice(&[])["best"]["chance"]);
    assert!(number(&advice["best"]["chance"]) >= best_trial - 0.01, "{best_trial} {advice}");
}

#[test]
fn a_goal_is_not_out_of_reach_while_its_credible_interval_reaches_it() {
    let folder = case("give-way");
    let advice = folder.advice(&[]);
    assert!(advice["conflict"].is_null());
    assert_eq!(advice["tau_out_of_reach"], false);
    assert!(!folder.run(&["suggest", "study.yaml"]).succeeds().out.contains("elax"));
}

#[test]
fn recommendation_meets_the_attainable_goal_and_optimises_the_other() {
    for (wanted, is_out_of_reach) in
        [("at_least: 100", true), ("prefer: high", false), ("prefer: high, at_least: 100", true)]
    {
        let advice = case("maximise-under-limit").edit("study.yaml", "at_least: 100", wanted).advice(&[]);
        assert_eq!(advice["best"]["action"]["x"], 8, "{wanted}");
        assert_eq!(advice["tau_out_of_reach"], is_out_of_reach, "{wanted}");
    }
}

#[test]
fn a_preference_alone_is_unconstrained_optimisation() {
    let sheet = "x,cost\n0,9\n2,5\n5,2\n7,4\n10,8\n";
    let advice = advice_with_flags(&study("", "{ cost: { prefer: low } }"), sheet, &["--count", "2"]);
    let with_tau = advice_with_flags(&study("", "{ cost: { at_most: -50 } }\npolicy: so"), sheet, &["--count", "2"]);
    for key in ["best", "next"] {
        assert_eq!(advice[key]["action"], with_tau[key]["action"]);
        assert!(advice[key]["chance"].is_null());
        assert!(advice[key]["fragility"].is_null());
    }
    assert_eq!(advice["best"]["action"]["x"], 5);
}

#[test]
fn a_preference_is_optimised_up_to_the_confidently_feasible_boundary_in_a_continuous_space() {
    // The maximum of a + b subject to a² + 2b² ≤ 0.6 is √0.9.
    let row = |index: i32| {
        let [a, b] = [0.618, 0.414].map(|step| (f64::from(index) * step).fract());
        format!("{a},{b},{},{}\n", a + b, a * a + 2.0 * b * b)
    };
    let study = "observations: trials.csv\nactions: { a: { from: 0, to: 1 }, b: { from: 0, to: 1 } }\n\
                 goals: { gain: { prefer: high }, load: { at_most: 0.6 } }";
    let best =
        &advice_with_flags(study, &format!("a,b,gain,load\n{}", (0..60).map(row).collect::<String>()), &[])["best"];
    let [a, b] = ["a", "b"].map(|parameter| number(&best["action"][parameter]));
    assert!(a * a + 2.0 * b * b <= 0.6, "{best}");
    assert!(number(&best["chance"]) >= 0.975, "{best}");
    assert!(a + b > 0.98 * 0.9_f64.sqrt(), "{best}");
}

#[test]
fn outlier_detection_is_consistent_across_both_bounds_of_a_goal() {
    let advice = case("outlier-one-side").advice(&[]);
    assert!(crate::suggest::warning_lines(&advice, "outlier").is_none());
    assert_eq!(advice["observations"], 12);
    assert_eq!(advice["best"]["action"]["x"], 7);
}

#[test]
fn an_action_that_has_only_failed_is_not_ranked() {
    let folder = case("failed-ranked");
    folder.advice(&["--ranking", "r.csv"]);
    let ranked: Vec<String> =
        folder.text("r.csv").lines().skip(1).map(|line| line.split(',').nth(1).unwrap().to_owned()).collect();
    assert_eq!(ranked, ["9", "8", "7", "6", "5", "4", "3", "2", "1", "0"]);
}

#[test]
fn a_log_transformed_goal_applies_to_the_mean_not_the_median() {
    // The results of `a` have a median of 1, and a mean of 1.39.
    let row = |index: i32| {
        let scatter = [-1.38, -0.67, -0.21, 0.21, 0.67, 1.38][index as usize / 2 % 6] * 0.905_f64;
        let (name, median) = [("a", 1.0), ("b", 0.4)][index as usize % 2];
        format!("{name},{},{}\n", median * scatter.exp(), 5 + index % 5)
    };
    let study = "observations: trials.csv\nactions: { x: [a, b] }\ngoals: { y: { at_least: 1.2, transform: log }, z: { at_least: 1 } }";
    let advice = advice_with_flags(study, &format!("x,y,z\n{}", (0..1200).map(row).collect::<String>()), &[]);
    assert_eq!(advice["best"]["action"]["x"], "a");
    assert!(number(&advice["best"]["chance"]) > 0.5, "{advice}");
    assert!(advice["conflict"].is_null());
}

/// `gain` is 10 + x when dry and 10 − x when damp. The waste is e^(x / 5) in both contexts.
fn weather() -> String {
    let rows = (0..=10).map(|x| {
        format!("{x},dry,{},{waste}\n{x},damp,{},{waste}\n", 10 + x, 10 - x, waste = (f64::from(x) / 5.0).exp())
    });
    format!("x,c,gain,waste\n{}", rows.collect::<String>())
}

#[test]
fn a_policy_scores_each_goal_like_a_single_reward() {
    let goals = "{ gain: { prefer: high }, waste: { at_most: 4.5, transform: log } }\nreference: { dry: 9, damp: 1 }";
    for (policy, x) in [
        ("so", 7),
        ("wrbo", 0),
        ("{ name: cvar, alpha: 0.1 }", 0),
        ("{ name: drbo, radius: 0.3, distance: tv }", 7),
        ("{ name: drbo, radius: 0.6, distance: tv }", 0),
    ] {
        let advice =
            advice_with_flags(&study("{ c: [dry, damp] }", &format!("{goals}\npolicy: {policy}")), &weather(), &[]);
        assert_eq!(advice["best"]["action"]["x"], x, "{policy}");
        assert_eq!(advice["next"]["action"]["x"], x, "{policy}");
    }
}

#[test]
fn report_on_several_goals_gives_fragility_in_the_weakest_goals_units() {
    let goals = "{ gain: { at_least: 13 }, waste: { at_most: 4.5, transform: log } }\nreference: { dry: 9, damp: 1 }\ndistance: tv";
    let folder = Folder::new();
    folder.write("study.yaml", study("{ c: [dry, damp] }", goals)).write("trials.csv", weather());
    let out = folder.run(&["suggest", "study.yaml", "--report", "r.html"]).succeeds().out;
    assert_contains(&out, &["x = 4", "the goal for gain holds until", "of runs move to c = damp"]);
    // With all weight on the damp context, a shift of 0.9, x = 4 falls short by 7.
    // The results are noise-free, so the fragility has no interval.
    let at_posterior_mean = out.split("- fragility ").nth(1).unwrap().split(':').next().unwrap();
    assert_close(at_posterior_mean.parse().unwrap(), 7.0 / 0.9, 0.1);
    let html = folder.text("r.html");
    assert_contains(&html.replace("</span> <span>", " "), &phrases(&out));
    assert_contains(
        &html,
        &["fragility: 7.7", &format!("data-column=\"fragility in gain\">{at_posterior_mean}<"), "waste by x"],
    );
}

#[test]
fn output_files_never_overwrite_input_files() {
    let study =
        "observations: trials.csv\ncandidates: listed.csv\nactions: { x: { table: names.csv } }\nreward: y\ntau: 1";
    let folder = Folder::new();
    folder
        .write("study.yaml", study)
        .write("trials.csv", "x,y\na,1\n")
        .write("listed.csv", "x\na\nb\n")
        .write("names.csv", "x\na\nb\n");
    for (input, written) in
        [("trials.csv", "trials.csv"), ("listed.csv", "./listed.csv"), ("names.csv", "new/../names.csv")]
    {
        let before = folder.text(input);
        folder.run(&["suggest", "study.yaml", "--ranking", written]).fails_with(&["never written to"]);
        assert_eq!(folder.text(input), before);
    }
}

#[test]
fn wrbo_drops_no_goal_when_its_worst_case_cannot_meet_them_all() {
    let goals = "{ gain: { at_least: 13 }, waste: { at_most: 2.5 } }\nreference: { dry: 9, damp: 1 }\npolicy: wrbo";
    assert_eq!(advice_with_flags(&study("{ c: [dry, damp] }", goals), &weather(), &[])["best"]["action"]["x"], 4);
}

#[test]
fn every_individually_unattainable_goal_is_reported() {
    let advice = advice_with_flags(
        &study("", "{ yield: { at_least: 150 }, ph: { at_least: 3 }, cost: { at_most: -40 } }"),
        &trade_off(),
        &[],
    );
    assert_eq!(advice["conflict"]["goals"], json!(["yield", "cost"]));
}

#[test]
fn a_sparsely_measured_goal_is_not_extrapolated() {
    let row = |x: i32| format!("{x},{x},{}\n", if x < 3 { x.to_string() } else { String::new() });
    let sheet = format!("x,y,z\n{}", (0..=10).chain(0..3).map(row).collect::<String>());
    let advice = advice_with_flags(&study("", "{ y: { at_least: 7 }, z: { at_most: 5 } }"), &sheet, &[]);
    assert_eq!(advice["best"]["action"]["x"], 2);
}

#[test]
fn no_goal_is_called_at_risk_if_all_goals_hold_in_every_context() {
    let goals = "{ gain: { at_least: -1000 }, waste: { at_most: 1000 } }";
    let folder = Folder::new();
    folder.write("study.yaml", study("{ c: [dry, damp] }", goals)).write("trials.csv", weather());
    let out = folder.run(&["suggest", "study.yaml"]).succeeds().out;
    assert_contains(&out, &["pessimistic estimate meets all goals in every"]);
    assert!(!out.contains("fragility"), "{out}");
}
