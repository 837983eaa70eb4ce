//! The user's own metrics, and the column that ranks the policies.

use crate::common::*;

/// Three policies that always play 0, 1 and 2, where the reward is x·c and the context is always 2.
fn script(settings: &str, then: &str) -> String {
    format!(
        r#"let fixed = |action| policy("function", #{{ label: `p${{action}}`, choose: |view| #{{ action: action, recommend: 1 }} }});
           let line = #{{ actions: [0, 1, 2], contexts: [1, 2], reward: |x, c| x * c, reference: [3, 1], actual: [0, 1] }};
           let results = experiment(#{{
               environment: environment("function", line), policies: [0, 1, 2].map(fixed), tau: 9, rounds: 3, runs: 2,
           }} + #{{ {settings} }});
           {then}"#
    )
}

#[test]
fn a_metric_sees_the_round_and_the_truth() {
    let metrics = r#"record: "recommendation", metrics: #{
        nominal: |trial| dot(trial.values, trial.reference) + 10 * dot(trial.values, trial["actual"]),
        seen: |trial| trial.round * 1000 + trial.action * 100 + trial.context * 10 + trial.observation,
        odd: |trial| if trial.round % 2 == 1 { trial.action_index == 2 },
        simple_gap: |trial| trial.table[2][trial.context_index] - trial.recommended_values[1] + trial.round,
    }"#;
    let then = r#"let own = results.filter("policy", "p2").filter("run", 1);
        for name in ["nominal", "cum_nominal", "seen", "odd", "cum_odd"] { print(own.column(name)) }
        for name in ["cum_nominal", "simple_gap"] { print(results.summary().column(name)) }"#;
    let expected = "[42.5, 42.5, 42.5]\n[42.5, 85.0, 127.5]\n[1224.0, 2224.0, 3224.0]\n[1.0, (), 1.0]\n[1.0, 1.0, 2.0]\n\
                    [0.0, 63.75, 127.5]\n[5.0, 5.0, 5.0]\n";
    assert_eq!(printed(&script(metrics, then)), expected);
}

#[test]
fn a_metric_sees_each_output_in_its_own_sign() {
    let settings = r#"tau: (), goals: #{ reward: #{ prefer: "low" } },
        metrics: #{ both: |trial| 10 * trial.values[0] + trial.output("reward").table[2][1] + trial.output("reward").observation }"#;
    let out = printed(&script(settings, r#"print(results.summarise("both").column("mean"));"#));
    assert_eq!(out, "[4.0, -4.0, -12.0]\n");
}

#[test]
fn rank_by_decides_the_winner_of_a_report_also_after_saving() {
    let lead = |settings: &str| {
        let (folder, metrics) = (Folder::new(), "metrics: #{ miss: |trial| abs(trial.action - 0.9) }");
        let then = r#"results.save("r.parquet"); load_results("r.parquet").report("r.html"); results.plot("cum_miss", "r.svg");"#;
        folder.script(&script(&format!("{metrics}, {settings}"), then)).succeeds();
        folder.text("results/r.html").split("class=\"verdict\">").nth(1).unwrap().split(':').next().unwrap().to_owned()
    };
    assert_eq!(lead(""), "p2 had the lowest lenient regret");
    assert_eq!(lead(r#"rank_by: "cum_miss""#), "p1 had the lowest miss");
    assert_eq!(lead(r#"rank_by: #{ column: "miss", prefer: "high" }"#), "p2 had the highest mean miss");
    assert_eq!(lead(r#"rank_by: "expected_reward""#), "p2 had the highest expected reward");
    assert_eq!(lead(r#"tau: (), goals: #{ reward: #{ prefer: "high", at_most: 1 } }"#), "p0 had the lowest violations");
}

#[test]
fn mistakes_in_metrics_are_named() {
    for (settings, message) in [
        ("metrics: #{ Tau: |trial| 1 }", "already a column `Tau`"),
        ("metrics: #{ violations: |trial| 1 }", "reserved"),
        ("metrics: #{ cum_a: |trial| 1 }", "reserved"),
        ("metrics: #{ a: |trial| trial.valeus }", "did you mean `values`"),
        ("metrics: #{ a: |trial| trial.recommended }", "add \"recommendation\""),
        ("metrics: #{ a: |trial| [1] }", "the metric `a`"),
        ("metrics: |trial| 1", "a map by name"),
        (r#"metrics: #{ loss: |trial| 1 }, rank_by: "cum_los""#, "did you mean `cum_loss`"),
    ] {
        Folder::new().script(&script(settings, "")).fails_with(&[message]);
    }
}

#[test]
fn concat_objects_to_results_that_do_not_belong_together() {
    Folder::new().script(&script("", "concat([results, results.summary()]);")).fails_with(&["a summary cannot"]);
    let joined = |column: &str| {
        let then = format!(
            r#"let other = #{{ environment: "synthetic", policies: ["so"], tau: 0, rounds: 2, rank_by: "{column}" }};
               concat([results, experiment(other)]);"#
        );
        Folder::new().script(&script(r#"rank_by: "shift""#, &then)).succeeds().err
    };
    assert_contains(&joined("observation"), &["differ in `rank_by`"]);
    assert!(!joined("shift").contains("differ in `rank_by`"));
}
