//! The initial design, large batches, and narrowing the range of a parameter.

use std::collections::HashMap;

use robos_lab::{Json, json};

use crate::batches::advice_with_flags;
use crate::common::*;
use crate::constraints::{batch, values};
use crate::spaces::value_of;
use crate::suggest::*;

/// The number of occurrences of each value of a parameter, in ascending order.
fn counts(actions: &[Json], parameter: &str) -> Vec<usize> {
    let mut counts = HashMap::new();
    actions.iter().for_each(|action| *counts.entry(action[parameter].to_string()).or_insert(0) += 1);
    let mut counts: Vec<usize> = counts.into_values().collect();
    counts.sort_unstable();
    counts
}

#[test]
fn initial_design_balances_categorical_levels_and_depends_on_the_seed() {
    let mut designs = Vec::new();
    for seed in 1..=4 {
        let folder = case("start-skips-names");
        let design =
            batch(&folder.edit("study.yaml", "tau:", &format!("seed: {seed}\ntau:")).advice(&["--count", "24"]));
        assert_eq!(counts(&design, "ligand"), [2; 12]);
        assert_eq!(counts(&design, "solvent"), [6; 4]);
        assert_eq!(counts(&design, "heat"), [6; 4]);
        assert!(!designs.contains(&design));
        designs.push(design);
    }
}

#[test]
fn initial_design_is_space_filling_and_stable_as_trials_are_added() {
    let study = study_of(
        "{ a: { from: 0, to: 1 }, b: { from: 0, to: 1 }, c: { from: 0, to: 1 }, d: { from: 0, to: 1 } }",
        "",
        1.0,
    );
    let design = advice(&study, "")["start"].as_array().unwrap().clone();
    for parameter in ["a", "b", "c", "d"] {
        let mut all: Vec<f64> = design.iter().map(|action| value_of(action, parameter)).chain([0.0, 1.0]).collect();
        all.sort_by(f64::total_cmp);
        // Random points would leave a gap of 0.26 on average.
        assert!(all.windows(2).all(|pair| pair[1] - pair[0] < 0.25), "{all:?}");
    }
    let row = |action: &Json| format!("{},{},{},{},\n", action["a"], action["b"], action["c"], action["d"]);
    let sheet = format!("a,b,c,d,y\n{}", design[..4].iter().map(row).collect::<String>());
    assert_eq!(advice(&study, &sheet)["start"].as_array().unwrap()[..], design[4..]);
}

#[test]
fn initial_design_covers_every_branch_of_a_disjunction() {
    let design = case("conditional-never-proposed").advice(&["--count", "12"]);
    assert_eq!(counts(&batch(&design), "additive"), [4; 3]);
    let study = study_of("{ salt: { from: 0, to: 100 }, heat: { from: 0, to: 1 } }", "", 1.0)
        + "constraints: ['salt == 0 || salt >= 3', 'heat < 0.999 || heat == 1', 'salt < 50 || salt > 99.99 || salt == 70']";
    let design = advice(&study, "")["start"].as_array().unwrap().iter().map(values).collect::<Vec<_>>();
    let alternatives: [fn(&Vec<f64>) -> bool; 5] =
        [|x| x[0] == 0.0, |x| (3.0..50.0).contains(&x[0]), |x| x[0] == 70.0, |x| x[0] > 99.99, |x| x[1] == 1.0];
    assert!(alternatives.iter().all(|alternative| design.iter().any(alternative)), "{design:?}");
}

#[test]
fn a_batch_of_96_is_not_clustered() {
    let wells: Vec<Vec<f64>> = batch(&case("plate-clumps").advice(&["--count", "96"])).iter().map(values).collect();
    let is_near = |a: &[f64], b: &[f64]| a != b && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 0.02);
    assert_eq!(wells.len(), 96);
    assert!(wells.iter().filter(|well| wells.iter().any(|other| is_near(well, other))).count() < 24);
}

#[test]
fn same_in_batch_parameters_are_constant_within_a_batch() {
    for (step, goals) in
        [("", "y: { prefer: high }"), (", step: 0.1", "y: { at_least: 0.8 }"), ("", "y: { near: 0.7, within: 0.1 }")]
    {
        let study = format!(
            "observations: trials.csv\nactions: {{ heat: {{ from: 0, to: 1{step} }}, a: {{ from: 0, to: 1{step} }}, kind: [p, q, r] }}\n\
             constraints: ['heat + a <= 1.5']\nsame_in_batch: [heat]\ngoals: {{ {goals} }}"
        );
        let (mut sheet, mut heats) = ("heat,a,kind,y\n".to_owned(), Vec::new());
        for size in [4, 4, 4, 12] {
            let actions = batch(&advice_with_flags(&study, &sheet, &["--count", &size.to_string()]));
            assert_eq!(counts(&actions, "heat"), [size]);
            for action in &actions {
                let (heat, a) = (value_of(action, "heat"), value_of(action, "a"));
                assert!(heat + a <= 1.5 + 1e-12);
                sheet += &format!("{heat},{a},{},{}\n", action["kind"], 1.0 - (heat - 0.7).powi(2) - (a - 0.4).powi(2));
            }
            heats.push(actions[0].clone());
        }
        // The first two batches belong to the initial design.
        assert_eq!(counts(&heats[..2], "heat"), [1; 2]);
    }
    let misspelt = study_of("{ heat: [1, 2] }", "", 1.0) + "same_in_batch: haet";
    Folder::new()
        .write("s.yaml", misspelt)
        .run(&["suggest", "s.yaml"])
        .fails_with(&["s.yaml:6", "did you mean `heat`"]);
}

#[test]
fn narrowing_a_parameter_does_not_change_the_model() {
    let explained = |speed: &str| {
        let out = case("fixed-column")
            .edit("study.yaml", "(rpm): 120", &format!("(rpm): {speed}"))
            .run(&["suggest", "study.yaml", "--verbose"])
            .succeeds()
            .out;
        out.lines()
            .filter(|line| line.contains("Variance explained (cross-validation)"))
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    assert_eq!(explained("120").len(), 2);
    assert_eq!(explained("120"), explained("{ from: 60, to: 180, step: 10 }"));

    let row = |index: i32| {
        format!(
            "{},{},{}\n",
            10_f64.powi(index % 4),
            index % 5,
            f64::from(index % 4).sin() + 0.1 * f64::from(index % 5)
        )
    };
    let sheet = format!("dose,time,y\n{}", (0..20).map(row).collect::<String>());
    let model = |dose: &str, time: &str| {
        advice(&study_of(&format!("{{ dose: {dose}, time: {time} }}"), "", 1.0), &sheet)["model"].clone()
    };
    let full_range = model("[1, 10, 100, 1000]", "{ from: -50, to: 50, step: 1 }");
    assert_ne!(full_range, json!(null));
    for (dose, time) in
        [("[100, 1000]", "[1, 2]"), ("10", "{ from: 0, to: 1 }"), ("{ from: 100, to: 200, scale: log }", "3")]
    {
        assert_eq!(model(dose, time), full_range, "{dose} and {time}");
    }
}
