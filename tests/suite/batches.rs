//! Batches, and contexts that are chosen or given.

use robos_lab::json;

use crate::common::*;

#[test]
fn a_batch_is_chosen_before_any_of_its_results_is_known() {
    let seen = r#"policy("function", #{ choose: |view| #{ action: 0, score: view.history.round.len() } })"#;
    let folder = Folder::new();
    let script = format!(
        r#"experiment(#{{ environment: environment("synthetic"), policies: [{seen}, "so"], tau: 0.6, runs: 1, rounds: 10, initial_samples: 2, batch: 4 }}).save("r.parquet");"#
    );
    folder.script(&script).succeeds();
    let results = folder.results("results/r.parquet");
    assert_eq!(by_policy(&results, "score", 2)[0], [2.0, 2.0, 2.0, 2.0, 6.0, 6.0, 6.0, 6.0, 10.0, 10.0]);
    for batch in by_policy(&results, "action_index", 2)[1].chunks(4) {
        assert!((1..batch.len()).all(|later| !batch[..later].contains(&batch[later])), "{batch:?}");
    }
}

#[test]
fn chosen_contexts_look_where_the_reference_does_not() {
    let share_far = |choose: bool| {
        let reference = json!({ "normal": { "mean": 2, "std": 1 } });
        let results =
            run(&json!({ "environment": { "name": "synthetic", "reference": reference, "actual": reference },
            "model": { "lengthscale": [0.2, 5], "mean": 0, "signal_std": 1, "noise_std": 0.02 },
            "policies": "robos", "tau": 0.6, "rounds": 30, "runs": 20, "choose_contexts": choose }));
        let contexts = by_policy(&results, "c_0", 1).concat();
        mean(&contexts.iter().map(|context| f64::from((context - 2.0).abs() > 4.0)).collect::<Vec<_>>())
    };
    assert!(share_far(false) < 0.01 && share_far(true) > 0.2);
    let learning =
        r#"experiment(#{ environment: environment("synthetic"), policies: "auto", tau: 0.6, choose_contexts: true });"#;
    Folder::new().script(learning).fails_with(&["`choose_contexts`", "`auto` learns the reference"]);
}
