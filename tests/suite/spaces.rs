//! Mixed columns, constraints, candidates and descriptors.

use robos_lab::Json;

use crate::suggest::*;

/// Runs a study's proposals until there are `trials`, and returns each with the last advice.
pub fn follow(study: &str, columns: &[&str], trials: usize, result: impl Fn(&Json) -> f64) -> (Vec<Json>, Json) {
    let (mut sheet, mut tried) = (format!("{},y\n", columns.join(",")), Vec::new());
    while tried.len() < trials {
        let action = advice(study, &sheet)["next"]["action"].clone();
        let cells: Vec<String> = columns.iter().map(|column| action[column].to_string()).collect();
        sheet += &format!("{},{}\n", cells.join(","), result(&action));
        tried.push(action);
    }
    (tried, advice(study, &sheet))
}

pub fn at(action: &Json, column: &str) -> f64 {
    action[column].as_f64().unwrap()
}

const MIXED: &str = "{ heat: { from: 20, to: 90 }, stages: { from: 1, to: 6, step: 1 }, \
    rate: { from: 1e-5, to: 1, scale: log }, solvent: [water, ethanol, acetone], size: 2 }";
const MIXED_COLUMNS: [&str; 5] = ["heat", "stages", "rate", "solvent", "size"];

fn mixed_reward(action: &Json) -> f64 {
    let misses = [
        (at(action, "heat") - 70.0) / 35.0,
        (at(action, "stages") - 5.0) / 3.0,
        (at(action, "rate").log10() + 3.0) / 2.5,
    ];
    f64::from(action["solvent"] == "ethanol") - misses.iter().map(|miss| miss * miss).sum::<f64>()
}

#[test]
fn columns_of_every_kind_are_searched_together() {
    let (tried, last) = follow(&study_of(MIXED, "", 0.9), &MIXED_COLUMNS, 40, mixed_reward);
    assert!(tried.iter().all(|action| action["stages"].is_i64() && action["size"] == 2));
    assert!(mixed_reward(&last["best"]["action"]) > 0.9, "{last}");
}

#[test]
fn a_product_too_large_to_list_is_searched() {
    let columns: Vec<String> = (0..8).map(|index| format!("x{index}: {{ from: 0, to: 0.9, step: 0.1 }}")).collect();
    let start = advice(&study_of(&format!("{{ {} }}", columns.join(", ")), "", 1.0), "")["start"].clone();
    let mut values = start.as_array().unwrap().iter().flat_map(|action| action.as_object().unwrap().values());
    assert!(start.as_array().unwrap().len() == 19 && values.all(|value| value.to_string().len() <= 3), "{start}");
}
