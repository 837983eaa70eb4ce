//! `robos-lab suggest`.

use robos_lab::{Json, json};

use crate::common::*;

pub const STUDY: &str = "observations: trials.csv
actions: { heat: { from: 0, to: 1, count: 11 } }
contexts: { impurity: { from: 0, to: 1, count: 11 } }
reward: yield
tau: 0.5
reference: { normal: { mean: 0.1, std: 0.1 } }
";

pub fn reactor(heat: f64, impurity: f64) -> f64 {
    heat * (2.0 - heat) - 2.0 * heat * heat * impurity
}

/// Sixty trials, all off the grid.
pub fn sheet(sign: f64) -> String {
    let trial = |index: i32| {
        let (heat, impurity) = ((f64::from(index) * 0.618).fract(), (f64::from(index) * 0.414).fract());
        format!("{heat},{impurity},{},a note\n", sign * reactor(heat, impurity))
    };
    format!("heat,impurity,yield,remark\n{}", (1..=60).map(trial).collect::<String>())
}

pub fn advice(study: &str, sheet: &str) -> Json {
    let folder = Folder::new();
    let out = folder
        .write("lab/study.yaml", study)
        .write("lab/trials.csv", sheet)
        .run(&["suggest", "lab/study.yaml", "--json"])
        .succeeds()
        .out;
    assert_eq!(folder.text("lab/trials.csv"), sheet);
    assert_eq!(files(folder.path("lab")).len(), 2);
    assert_eq!(files(folder.path("")).len(), 1);
    serde_json::from_str(&out).unwrap()
}

#[test]
fn recommendation_is_the_least_fragile_action_of_the_true_reward() {
    let known = printed(
        r#"let found = objectives(#{ tau: 0.5, environment: environment("function", #{ actions: linspace(0, 1, 11), contexts: linspace(0, 1, 11),
            reference: normal(0.1, 0.1), reward: |x, c| x * (2 - x) - 2 * x * x * c }) });
        print(found.rs.action); print(found.rs.value); print(found.table.column("reference_mean")[found.rs.index]);"#,
    );
    let (known, advice): (Vec<f64>, _) =
        (known.lines().map(|line| line.parse().unwrap()).collect(), advice(STUDY, &sheet(1.0)));
    let (best, interval) = (&advice["best"], numbers(&advice["best"]["interval"]));
    assert_eq!(advice["observations"], 60);
    assert_eq!(best["action"]["heat"], known[0]);
    assert_eq!(advice["tau_out_of_reach"], false);
    assert_close(best["likely_fragility"].as_f64().unwrap(), known[1], 0.02);
    assert!(interval[0] <= known[2]);
    assert!(known[2] <= interval[1]);
    assert!(interval[1] - interval[0] < 0.05);
}

#[test]
fn minimising_a_cost_equals_maximising_its_negation() {
    let (rewards, costs) = (
        advice(STUDY, &sheet(1.0)),
        advice(&(STUDY.replace("tau: 0.5", "tau: -0.5") + "minimize: true"), &sheet(-1.0)),
    );
    for key in ["next", "best"] {
        assert_eq!(rewards[key]["action"], costs[key]["action"]);
        assert_eq!(rewards[key]["fragility"], costs[key]["fragility"]);
        assert_eq!(numbers(&rewards[key]["interval"])[0], -numbers(&costs[key]["interval"])[1]);
    }
}

#[test]
fn the_reported_highest_tau_is_reachable() {
    let (folder, with_tau) = (Folder::new(), |tau: &str| STUDY.replace("tau: 0.5", &format!("tau: {tau}")));
    let out = folder
        .write("s.yaml", with_tau("2"))
        .write("trials.csv", sheet(1.0))
        .run(&["suggest", "s.yaml"])
        .succeeds()
        .out;
    let highest = out.split("out of reach. The highest achievable tau is ").nth(1).unwrap().split(' ').next().unwrap();
    assert_eq!(advice(&with_tau(highest), &sheet(1.0))["tau_out_of_reach"], false);
    assert_eq!(
        advice(&with_tau(&(highest.parse::<f64>().unwrap() + 0.001).to_string()), &sheet(1.0))["tau_out_of_reach"],
        true
    );
}

#[test]
fn an_empty_sheet_gets_a_space_filling_design_and_blank_rewards_are_pending() {
    for sheet in ["", "heat,impurity,yield\n"] {
        let advice = advice(STUDY, sheet);
        let heats: Vec<f64> =
            advice["start"].as_array().unwrap().iter().map(|action| action["heat"].as_f64().unwrap()).collect();
        assert!(advice["best"].is_null());
        assert_eq!(heats[..3], [0.5, 0.0, 1.0]);
        assert_eq!(advice["next"]["action"]["heat"], 0.5);
    }
    assert_contains(
        &Folder::new().write("s.yaml", STUDY).run(&["suggest", "s.yaml"]).succeeds().out,
        &["trials.csv does not exist yet", "heat, impurity, yield"],
    );
    let pending = advice(STUDY, "heat,impurity,yield\n0.5,,\n0,0.2,1\n");
    assert_eq!(pending["pending_lines"], serde_json::json!([2]));
    assert_eq!(pending["observations"], 1);
    assert_eq!(pending["next"]["action"]["heat"], 1);
}

#[test]
fn following_the_advice_finds_a_robust_action() {
    let mut sheet = "heat,impurity,yield\n".to_owned();
    for trial in 0..30 {
        let (heat, impurity) =
            (advice(STUDY, &sheet)["next"]["action"]["heat"].as_f64().unwrap(), (f64::from(trial) * 0.414).fract());
        sheet += &format!("{heat},{impurity},{}\n", reactor(heat, impurity));
    }
    assert!((0.35..0.55).contains(&advice(STUDY, &sheet)["best"]["action"]["heat"].as_f64().unwrap()));
}

#[test]
fn studies_accept_categorical_levels_bounds_distances_and_policies() {
    let continuous = advice(&STUDY.replace("to: 1, count: 11 } }\ncontexts", "to: 1 } }\ncontexts"), &sheet(1.0));
    // `objectives` finds 0.333 for the true reward on 1,001 actions.
    assert_close(continuous["best"]["action"]["heat"].as_f64().unwrap(), 0.333, 0.02);
    assert_close(
        advice(&format!("{STUDY}policy: so\n"), &sheet(1.0))["best"]["action"]["heat"].as_f64().unwrap(),
        0.8,
        0.0,
    );
    // Under total variation, the fragility is at most the range of the rewards.
    let tv = advice(
        &format!("{STUDY}distance: {{ name: tv }}\npolicy: {{ name: robos, exploration: thompson }}\n"),
        &sheet(1.0),
    );
    assert!(tv["best"]["fragility"].as_f64().unwrap() < 0.5);
    assert_ne!(tv["best"]["fragility"], advice(STUDY, &sheet(1.0))["best"]["fragility"]);

    let study = "observations: trials.csv\nactions: { tool: [saw, axe], oiled: [true, false] }\ncontexts: { wood: [oak, fir] }\nreward: y\ntau: 1";
    let rows =
        "Saw,TRUE,oak,2\nsaw,true,fir,2.1\naxe,true,oak,0\naxe,false,fir,0.1\nsaw,false,oak,0.5\nsaw,false,fir,0.4\n"
            .repeat(2);
    assert_eq!(
        advice(
            study,
            &format!(
                "wood2,tool,oiled,wood,y\n{}",
                rows.replace("Saw", ",Saw").replace("\nsaw", "\n,saw").replace("\naxe", "\n,axe")
            )
        )["best"]["action"]
            .to_string(),
        r#"{"tool":"saw","oiled":true}"#
    );
}

#[test]
fn report_contains_the_recommendation_and_its_supporting_plots() {
    let folder = Folder::new();
    folder
        .write("s.yaml", STUDY)
        .write("trials.csv", sheet(1.0))
        .run(&["suggest", "s.yaml", "--report", "r.html"])
        .succeeds();
    let (html, printed) = (folder.text("r.html"), folder.run(&["suggest", "s.yaml", "--report", "r.svg"]).succeeds());
    assert_contains(&html.replace("</span> <span>", " "), &phrases(&printed.out));
    assert_contains(
        &html,
        &[
            "Top-ranked actions",
            "yield by heat",
            "yield by impurity",
            "worst-case expected yield",
            "τ for yield",
            "predicted yield",
        ],
    );
    assert!(html.contains(folder.text("r.svg").split_once('\n').unwrap().1));
    // The posterior-mean and pessimistic panels have identical legends.
    let legend = |caption: &str| {
        html.split(caption)
            .nth(1)
            .unwrap()
            .lines()
            .skip(3)
            .take_while(|line| !line.contains("#E6E6E6"))
            .collect::<Vec<_>>()
    };
    assert!(legend(">posterior mean<").len() >= 8);
    assert_eq!(legend(">posterior mean<"), legend(">pessimistic<"));
    folder.run(&["suggest", "s.yaml", "--report", "trials.csv"]).fails_with(&["never written to"]);
    assert_eq!(folder.text("trials.csv"), sheet(1.0));
}

#[test]
fn errors_report_their_file_and_line() {
    let suggest = |study: &str, sheet: &str| {
        Folder::new().write("s.yaml", study).write("trials.csv", sheet).run(&["suggest", "s.yaml"])
    };
    suggest(&STUDY.replace("tau:", "tua:"), "").fails_with(&["s.yaml:5", "did you mean `tau`"]);
    suggest(&STUDY.replace("0.5", ".nan"), "").fails_with(&["s.yaml:5", "NaN"]);
    suggest(&format!("{STUDY}tau: 1"), "").fails_with(&["s.yaml", "twice"]);
    suggest(&format!("{STUDY}policy: {{ name: drbo, radius_scale: 1 }}"), "").fails_with(&["s.yaml:7", "`radius`"]);
    suggest(STUDY, "heat,impurity,yield\n0.5,0,broke\n").fails_with(&["trials.csv, line 2", "broke", "write `failed`"]);
}

#[test]
fn a_study_of_the_first_release_opens() {
    let out = Folder::new().run(&["suggest", &project("tests/data/v1/study.yaml"), "--json"]).succeeds().out;
    assert_contains(&out, &["\"observations\":4"]);
}

#[test]
fn suggest_with_a_fixed_model_reproduces_an_experiments_choices() {
    let model = json!({ "lengthscale": [1, 5], "mean": 0, "signal_std": 1, "noise_std": 0.05 });
    let listed = [-2.5, -1.5, -0.5, 0.5, 1.5, 2.5];
    let spaces = [(json!(listed), json!(listed)), (json!({ "bounds": [[-3, 3]] }), json!({ "from": -3, "to": 3 }))];
    // Stateful and randomised policies need `initial_samples`, to know where the rounds begin.
    let policies = [
        ("robos", "ucb", false),
        ("cvar", "ucb", false),
        ("so", "thompson", true),
        ("satisficing", "ucb", true),
        ("random", "ucb", true),
        ("suggest", "joint", true),
    ];
    for ((actions, axis), (name, exploration, needs_initial_samples)) in
        spaces.iter().flat_map(|space| policies.map(|policy| (space, policy)))
    {
        // Its local search amplifies the rounding errors between an updated and a refitted posterior.
        if name == "suggest" && actions.is_object() {
            continue;
        }
        let policy =
            json!({ "name": name, "exploration": exploration, "reference": (name == "so").then_some("learned") });
        let reference = if needs_initial_samples { json!("empirical") } else { json!([1, 2, 6, 1]) };
        let environment =
            json!({ "name": "synthetic", "actions": actions, "contexts": [-4, 0, 2, 6], "reference": reference });
        let shared = json!({ "tau": 0.5, "model": model, "seed": 5 });
        let experiment = json!({ "environment": environment, "policies": [policy], "initial_samples": 2, "rounds": 12, "runs": 1, "trace": true });
        let results = run(&with(experiment, shared.clone()));
        let [x, c, y] = ["x_0", "c_0", "observation"].map(|column| results.numbers(column).unwrap());
        let initial_samples = (needs_initial_samples || actions.is_object()).then_some(2);
        let study = json!({ "observations": "trials.csv", "actions": { "x": axis }, "contexts": { "c": [-4, 0, 2, 6] }, "reward": "y",
            "reference": reference, "policy": policy, "initial_samples": initial_samples });
        let study = with(study, shared).to_string();
        for rows in 2..14 {
            let sheet: String = (0..rows).map(|row| format!("{},{},{}\n", x[row], c[row], y[row])).collect();
            let proposed = advice(&study, &format!("x,c,y\n{sheet}"))["next"]["action"]["x"].as_f64().unwrap();
            assert_eq!(proposed, x[rows], "{policy} on {actions} after {rows} rows");
        }
    }
}

/// Runs `suggest` without `--json`, and returns its standard output and standard error.
pub fn suggest_output(study: &str, sheet: &str) -> Printed {
    Folder::new().write("s.yaml", study).write("trials.csv", sheet).run(&["suggest", "s.yaml"])
}

/// The sheet's line numbers in the warnings of this kind, or `None` if there is no such warning.
pub fn warning_lines(advice: &Json, kind: &str) -> Option<Vec<f64>> {
    let warnings = advice["warnings"].as_array().unwrap().iter().filter(|warning| warning["kind"] == kind);
    warnings.map(|warning| numbers(&warning["lines"])).reduce(|first, second| [first, second].concat())
}

/// A study with the reward `y` and these actions and contexts.
pub fn study_of(actions: &str, contexts: &str, tau: f64) -> String {
    format!("observations: trials.csv\nactions: {actions}\ncontexts: {contexts}\nreward: y\ntau: {tau}\n")
}
