//! Mixed search spaces, constraints, candidates and descriptors.

use proptest::prelude::*;
use robos_lab::Json;

use crate::common::*;
use crate::suggest::*;

/// Runs `trials` sequential proposals. Returns the actions tried and the final advice.
pub fn run_study(study: &str, parameters: &[&str], trials: usize, result: impl Fn(&Json) -> f64) -> (Vec<Json>, Json) {
    let (mut sheet, mut tried) = (format!("{},y\n", parameters.join(",")), Vec::new());
    while tried.len() < trials {
        let action = advice(study, &sheet)["next"]["action"].clone();
        let cells: Vec<String> = parameters.iter().map(|column| action[column].to_string()).collect();
        sheet += &format!("{},{}\n", cells.join(","), result(&action));
        tried.push(action);
    }
    (tried, advice(study, &sheet))
}

pub fn value_of(action: &Json, parameter: &str) -> f64 {
    action[parameter].as_f64().unwrap()
}

const MIXED: &str = "{ heat: { from: 20, to: 90 }, stages: { from: 1, to: 6, step: 1 }, \
    rate: { from: 1e-5, to: 1, scale: log }, solvent: [water, ethanol, acetone], size: 2 }";
const MIXED_PARAMETERS: [&str; 5] = ["heat", "stages", "rate", "solvent", "size"];

fn mixed_reward(action: &Json) -> f64 {
    let offsets = [
        (value_of(action, "heat") - 70.0) / 35.0,
        (value_of(action, "stages") - 5.0) / 3.0,
        (value_of(action, "rate").log10() + 3.0) / 2.5,
    ];
    f64::from(action["solvent"] == "ethanol") - offsets.iter().map(|offset| offset * offset).sum::<f64>()
}

#[test]
fn parameters_of_every_type_are_optimised_together() {
    let (tried, last) = run_study(&study_of(MIXED, "", 0.9), &MIXED_PARAMETERS, 40, mixed_reward);
    assert!(tried.iter().all(|action| action["stages"].is_i64() && action["size"] == 2));
    assert!(mixed_reward(&last["best"]["action"]) > 0.9, "{last}");
}

#[test]
fn a_grid_too_large_to_enumerate_gets_an_initial_design() {
    let parameters: Vec<String> = (0..8).map(|index| format!("x{index}: {{ from: 0, to: 0.9, step: 0.1 }}")).collect();
    let start = advice(&study_of(&format!("{{ {} }}", parameters.join(", ")), "", 1.0), "")["start"].clone();
    let mut values = start.as_array().unwrap().iter().flat_map(|action| action.as_object().unwrap().values());
    assert_eq!(start.as_array().unwrap().len(), 19, "{start}");
    assert!(values.all(|value| value.to_string().len() <= 3), "{start}");
}

#[test]
fn the_optimum_is_found_on_a_constraint_boundary() {
    // Along heat = 100 − 10 · stages, four stages are best, with a reward of 0.807.
    let study =
        study_of(MIXED, "", 0.7) + r#"constraints: ["heat + 10 * stages <= 100", 'solvent != "water" || heat < 50']"#;
    let (tried, last) = run_study(&study, &MIXED_PARAMETERS, 40, mixed_reward);
    for action in &tried {
        assert!(value_of(action, "heat") + 10.0 * value_of(action, "stages") <= 100.0, "{action}");
        assert!(action["solvent"] != "water" || value_of(action, "heat") < 50.0, "{action}");
    }
    assert!(mixed_reward(&last["best"]["action"]) > 0.75, "{last}");
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn every_proposal_is_feasible_and_round_trips_through_the_sheet(
        kinds in prop::array::uniform3(0..3_usize), parts in 6..20_u32, weight in 1..4_u32, cap in 0.5..0.9,
    ) {
        let forms = ["{ from: 0, to: 1 }", "{ from: 0, to: 1, step: 0.05 }", "{ from: 0.01, to: 1, scale: log }"];
        let ([a, b, c], total) = (kinds.map(|kind| forms[kind]), f64::from(parts) / 20.0);
        let study = study_of(&format!("{{ a: {a}, b: {b}, c: {c}, kind: [p, q] }}"), "", 1.0)
            + format!(r#"constraints: ["a + {weight} * b + c == {total}", 'kind == "p" || c <= {cap} * a']"#).as_str();
        let (tried, last) = run_study(&study, &["a", "b", "c", "kind"], 14, |action| value_of(action, "c") - value_of(action, "b").powi(2));
        for action in tried.iter().chain([&last["best"]["action"]]) {
            let [a, b, c] = ["a", "b", "c"].map(|column| value_of(action, column));
            assert_close(a + f64::from(weight) * b + c, total, 1e-11);
            assert!(action["kind"] == "p" || c <= cap * a + 1e-15, "{action}");
            for (x, kind) in [a, b, c].into_iter().zip(kinds) {
                assert!(([0.0, 0.0, 0.01][kind]..=1.0).contains(&x), "{action}");
                assert!(kind != 1 || (20.0 * x).round() / 20.0 == x, "{action}");
            }
        }
        // Once entered as a pending trial, the proposal is recognised and not made again.
        let first = &tried[0];
        let pending = advice(&study, &format!("a,b,c,kind,y\n{},{},{},{},\n", first["a"], first["b"], first["c"], first["kind"]));
        assert_eq!(pending["warnings"], robos_lab::json!([]));
        assert!(pending["start"].as_array().unwrap().iter().all(|action| action != first));
    }
}

#[test]
fn invalid_or_unsatisfiable_constraints_are_rejected() {
    for (constraint, problem) in [
        ("heat > 95", "no action was found"),
        ("heat * rate == 3", "must be linear"),
        ("haet < 50", "did you mean `heat`"),
        (r#"solvent != "Water""#, "did you mean `water`"),
        ("solvent != 1", "a categorical parameter is compared"),
        ("!(30 < heat < 70)", "1 < x && x < 2"),
        ("heat > 0 || haet < 3", "did you mean `heat`"),
        ("heat^2 < 900", "x ** 2"),
        ("heat + 1", "not a condition"),
        ("heat = 30", "== for equality"),
        (r#"eval("water")"#, "eval"),
        ("read_table(heat)", "read_table"),
    ] {
        let study = study_of(MIXED, "", 1.0) + format!("constraints: ['{constraint}']").as_str();
        Folder::new().write("s.yaml", study).run(&["suggest", "s.yaml"]).fails_with(&["s.yaml:6", problem]);
    }
    let halves = study_of("{ x: [0.25, 1] }", "", 1.0) + "constraints: x < 1/2";
    let advice = advice(&halves, "x,y\n1,5\n0.25,1\n");
    assert_eq!(advice["observations"], 2, "{advice}");
    assert_eq!(advice["best"]["action"]["x"], 0.25, "{advice}");
}

#[test]
fn only_candidates_are_proposed_and_levels_come_from_the_sheets() {
    let study = study_of("{ base: from_sheet, heat: { from: 0, to: 50 } }", "{ lot: from_sheet }", 1.0)
        + "candidates: stock.csv\nconstraints: heat != 7";
    let folder = Folder::new();
    folder.write("s.yaml", study).write("stock.csv", "base,heat\nKOH,10\nDBU,20\nDBU,7\nDBU,60\nkoh,10\n");
    folder.run(&["suggest", "s.yaml"]).fails_with(&["s.yaml:3", "`lot`", "finds no trials"]);
    folder.write("trials.csv", "base,heat,lot,y\nNaH,30,a,1\n");
    let Printed { out, err, .. } = folder.run(&["suggest", "s.yaml", "--count", "5"]).succeeds();
    assert_contains(&err, &["stock.csv, line 4: `heat != 7` does not hold", "line 5: `actions` has no such `heat`"]);
    assert_contains(&out, &["1        KOH     10\n", "2        DBU     20\n\n"]);
    folder.write("stock.csv", "base,heat\n,°C\nKOH,\nKOH,20\nDBU,30\n");
    assert_contains(
        &folder.run(&["suggest", "s.yaml"]).succeeds().err,
        &["line 2: this row looks like units", "line 3: `heat` is blank"],
    );
    folder
        .write("stock.csv", "base,heat\nKOH,\n")
        .run(&["suggest", "s.yaml"])
        .fails_with(&["stock.csv, line 2", "blank"]);
}

#[test]
fn an_untried_level_is_predicted_from_its_descriptors() {
    let angle = |ligand: i32| f64::from(ligand * 7 % 15);
    let ligands: String =
        (0..15).map(|ligand| format!("L{ligand},{},{}\n", angle(ligand), ligand * ligand % 7)).collect();
    // L12 has the angle 9, where the yield peaks at 90.
    let trial = |ligand: i32| format!("L{ligand},{}\n", 90.0 - (angle(ligand) - 9.0).powi(2));
    let folder = Folder::new();
    folder.write("ligands.csv", format!("ligand,angle,noise\n{ligands}"));
    folder.write("trials.csv", format!("ligand,y\n{}", (0..12).map(trial).collect::<String>()));
    let run = |descriptors: &str| {
        let study =
            study_of(&format!("{{ ligand: {{ table: ligands.csv, descriptors: [{descriptors}] }} }}"), "", 95.0);
        folder.write("s.yaml", study).run(&["suggest", "s.yaml", "--json"])
    };
    let untried = |descriptors: &str| {
        let advice: Json = serde_json::from_str(&run(descriptors).succeeds().out).unwrap();
        let found = advice["ranking"].as_array().unwrap().iter().find(|found| found["action"]["ligand"] == "L12");
        found.map_or(0.0, |found| value_of(found, "expected_reward"))
    };
    assert!((untried("angle, noise") - 90.0).abs() < 2.0);
    assert!(untried("") < 80.0);
    run("angel").fails_with(&["ligands.csv", "angle"]);
}

#[test]
fn every_policy_in_a_script_respects_the_search_space() {
    let folder = Folder::new();
    let script = |policies: &str| {
        format!(
            r#"let mixture = space(#{{ oil: #{{ from: 0, to: 1 }}, wax: #{{ from: 0, to: 1 }}, kind: ["p", "q"], n: #{{ from: 1, to: 4, step: 1 }} }},
                ["oil + wax == 1", "n * oil <= 2"]);
            let e = environment("function", #{{ actions: mixture, contexts: space(#{{ damp: [0, 1] }}), reference: uniform(),
                reward: |x, c| x.oil * x.n - 0.3 * c.damp * x.oil + if x.kind == "q" {{ 1 }} else {{ 0 }} }});
            print(e.reward(#{{ oil: 0.5, wax: 0.5, kind: "q", n: 2 }}, #{{ damp: 0 }}));
            experiment(#{{ environment: e, policies: [{policies}], tau: 2.8, runs: 1, rounds: 25, trace: true }}).save("r.parquet");"#
        )
    };
    let all = r#""so", "robos", "auto", "ei", "margin", "wrbo", "cvar", "satisficing", "random",
        policy("drbo", #{ radius: 0.1, exploration: "thompson" })"#;
    assert!(folder.script(&script(all)).succeeds().out.starts_with("2.0"));
    let results = folder.results("results/r.parquet");
    let [oil, wax, n] = ["x_oil", "x_wax", "x_n"].map(|column| by_policy(&results, column, 1).concat());
    assert_eq!(oil.len(), 300);
    assert!((0..300).all(|row| (oil[row] + wax[row] - 1.0).abs() < 1e-11
        && n[row] * oil[row] <= 2.0 + 1e-12
        && n[row].fract() == 0.0));
    assert!(by_policy(&results, "expected_reward", 10)[0][29] > 2.8);
    let infeasible = r#"policy("function", #{ choose: |view| #{ point: #{ oil: 0.5, wax: 0.6, kind: "q", n: 2 } } })"#;
    folder.script(&script(infeasible)).fails_with(&["breaks a constraint"]);
}

#[test]
fn constraints_tolerate_rounding_but_distinguish_tiny_numbers() {
    for (column, constraint, only) in [("[0.1, 0.2]", "x + 0.2 <= 0.3", 0.1), ("[1e-20, 3e-20]", "x <= 2e-20", 1e-20)] {
        let study = format!("{}constraints: {constraint}", study_of(&format!("{{ x: {column} }}"), "", 1.0));
        assert_eq!(advice(&study, "")["start"], robos_lab::json!([{ "x": only }]));
    }
}

#[test]
fn unused_descriptor_columns_are_suggested_in_a_note() {
    let folder = case("descriptors-unlisted");
    let plain = folder.advice(&[]);
    assert_contains(plain["notes"][0].as_str().unwrap(), &["ligands.csv", "`descriptors: all`"]);
    let all = folder.edit("study.yaml", "ligands.csv", "ligands.csv, descriptors: all").advice(&[]);
    assert_eq!(all, folder.edit("study.yaml", "all", "[d0, d1, d2]").advice(&[]));
    folder.write("ligands.csv", folder.text("ligands.csv") + "Total,15,-,15\n");
    assert_contains(&folder.advice(&[])["notes"].to_string(), &["line 32", "is a summary", "blanks in `d1`"]);
    assert!(number(&all["leave_one_out"]["explained"]) > 0.9);
    assert!(number(&plain["leave_one_out"]["explained"]) < 0.1);
}

#[test]
fn hundreds_of_descriptors_with_blanks_and_units_predict_an_untried_level() {
    let factors = |ligand: i32| [0.618, 0.414, 0.777].map(|step| (f64::from(ligand) * step).fract());
    let cell = |ligand: i32, column: i32| match (7 * ligand + 3 * column) % 41 {
        0 => String::new(),
        _ => dot(&factors(ligand), &[1.0, 2.0, 3.0].map(|turn| (turn * f64::from(column)).sin())).tanh().to_string(),
    };
    let line = |name: String, cell: &dyn Fn(i32) -> String| {
        format!("{name},{}\n", (1..=300).map(cell).collect::<Vec<_>>().join(","))
    };
    let mut table =
        line("ligand,smiles".into(), &|column| format!("d{column}")) + line(",".into(), &|_| "eV".into()).as_str();
    table.extend((0..60).map(|ligand| line(format!("L{ligand},CP{ligand}"), &|column| cell(ligand, column))));
    let yield_of =
        |ligand: i32| 90.0 - 100.0 * (factors(ligand)[0] - 0.5).powi(2) - 60.0 * (factors(ligand)[1] - 0.3).powi(2);
    let folder = Folder::new();
    folder
        .write("ligands.csv", &table)
        .write("study.yaml", study_of("{ ligand: { table: ligands.csv, descriptors: all } }", "", 95.0));
    folder.write(
        "trials.csv",
        format!("ligand,y\n{}", (0..30).map(|ligand| format!("L{ligand},{}\n", yield_of(ligand))).collect::<String>()),
    );
    let advice = folder.advice(&[]);
    assert!(number(&advice["leave_one_out"]["explained"]) > 0.8, "{advice}");
    assert_contains(
        &advice["notes"].to_string(),
        &["looks like units", "column's mean", "300 descriptors of `ligand` are reduced to 8"],
    );
    folder.write("ligands.csv", table.replacen(&cell(5, 9), "big", 1));
    folder.run(&["suggest", "study.yaml"]).fails_with(&["ligands.csv, line 8", "\"big\" in `d9`"]);
}

#[test]
fn a_reference_accepts_one_distribution_per_context_variable() {
    let folder = case("reference-by-column");
    folder.write("trials.csv", case("fixed-column").bytes("trials.csv"));
    let expected = || number(&folder.advice(&[])["best"]["goals"]["Strength (MPa)"]["expected"]);
    let by_normal = expected();
    let weight = |step: i32| {
        format!("{:.2}: {}", 0.02 + 0.04 * f64::from(step), (-0.5 * (0.8 * f64::from(step - 2)).powi(2)).exp())
    };
    folder.edit("study.yaml", "normal: { mean: 0.10, std: 0.05 }", &(0..8).map(weight).collect::<Vec<_>>().join(", "));
    assert_close(by_normal, expected(), 1e-6);
    folder.edit("study.yaml", "A: 7, B: 3", "normal: { mean: 0, std: 1 }");
    folder.run(&["suggest", "study.yaml"]).fails_with(&["`Resin lot`", "give weights"]);
}
