//! What a reader of the advice is told, and in how much space.

use robos_lab::{Json, json};

use crate::common::*;

/// On a dry and on a wet day, `steady` gives 60 and 50, and `bold` gives 90 and 30. The noise is 1.
fn two_recipes(more: &str) -> Folder {
    let settings = format!(
        "actions: {{ x: [steady, bold] }}\ncontexts: {{ day: [dry, wet] }}\nreference: [9, 1]\ndistance: tv\n\
         model: {{ lengthscale: 0.01, mean: 0, signal_std: 1000, noise_std: 1 }}\n{more}"
    );
    with_sheet(&settings, &format!("x,day,y\n{}", "steady,dry,60\nsteady,wet,50\nbold,dry,90\nbold,wet,30\n".repeat(4)))
}

#[test]
fn a_trial_is_predicted_in_its_own_context() {
    let advice = two_recipes("goals: { y: { at_least: 55 } }\nchoose_contexts: true").advice(&["--count", "2"]);
    for trial in advice["batch"].as_array().unwrap() {
        let is = |key: &str, name: &str, value: &str| usize::from(trial[key][name] == value);
        let truth = [[60.0, 50.0], [90.0, 30.0]][is("action", "x", "bold")][is("context", "day", "wet")];
        let Json::Object(predicted) = &trial["predicted"]["y"] else { panic!("{trial}") };
        assert_close(number(&predicted["mean"]), truth, 1e-3);
        assert_close(numbers(&predicted["interval"])[1], truth + 1.96 * 1.25_f64.sqrt(), 1e-3);
    }
    // Without a chosen context, a wet day is likely enough to set the lower end: a quarter of its results lie below it.
    let next = two_recipes("goals: { y: { prefer: high } }").advice(&[])["next"].clone();
    assert_eq!(next["action"], json!({ "x": "bold" }));
    assert_close(numbers(&next["predicted"]["y"]["interval"])[0], 30.0 - 0.6745 * 1.25_f64.sqrt(), 1e-2);
}

#[test]
fn a_prediction_for_a_context_alone_is_of_the_recommended_action() {
    let folder = two_recipes("goals: { y: { prefer: high } }");
    assert_eq!(folder.advice(&["--given", "day=wet"])["best"]["action"]["x"], "steady");
    for words in [&["day=wet"][..], &["--given", "day=wet"]] {
        let out = folder.run(&[&["predict", "study.yaml", "--json"], words].concat()).succeeds().out;
        let prediction = &serde_json::from_str::<Json>(&out).unwrap()["predictions"][0];
        assert_eq!(prediction["action"]["x"], "bold");
        assert_close(number(&prediction["expected_reward"]), 30.0, 1e-3);
    }
}
