//! Tolerances: input noise on a study's parameters.

use robos_lab::Json;

use crate::common::*;

/// A narrow peak at 30 and a broad peak at 70.
fn two_peaks(heat: f64) -> f64 {
    100.0 * (-((heat - 30.0) / 3.0).powi(2) / 2.0).exp() + 80.0 * (-((heat - 70.0) / 12.0).powi(2) / 2.0).exp()
}

fn study(text: &str, sheet: &str) -> Folder {
    let folder = Folder::new();
    folder.write("study.yaml", format!("observations: trials.csv\n{text}")).write("trials.csv", sheet);
    folder
}

fn heat(trial: &Json) -> f64 {
    number(&trial["action"]["heat"])
}

#[test]
fn a_tolerance_moves_the_recommendation_from_the_narrow_peak_to_the_broad_peak() {
    // The sheet records the realised values, some of which lie outside the range.
    let rows: String =
        (9..=45).map(|step| 2.0 * f64::from(step) + 0.3).map(|x| format!("{x},{}\n", two_peaks(x))).collect();
    for range in ["from: 20, to: 90", "from: 20, to: 90, step: 1"] {
        for (goal, robustness) in [
            ("goals: { y: { prefer: high } }", "y is worst with heat 10 too"),
            ("reward: y\ntau: 50", "meets the goal at every offset of the tolerance"),
        ] {
            let folder =
                study(&format!("actions: {{ heat: {{ {range}, tolerance: 0 }} }}\n{goal}"), &format!("heat,y\n{rows}"));
            assert_close(heat(&folder.advice(&[])["best"]), 30.0, 0.6);
            let advice = folder.edit("study.yaml", "tolerance: 0", "tolerance: 4").advice(&["--report", "r.html"]);
            assert_close(heat(&advice["best"]), 70.0, 1.0);
            // A Gaussian peak of width w, under input noise of standard deviation s, keeps w / √(w² + s²) of its
            // height.
            assert_close(number(&advice["best"]["expected_reward"]), 80.0 * 12.0 / 12.0_f64.hypot(4.0), 0.5);
            assert_eq!(advice["warnings"], robos_lab::json!([]));
            let parts = ["input noise in heat, with a standard deviation of 4", "times, within its tolerance"];
            assert_contains(&folder.text("r.html").replace("</span> <span>", " "), &parts);
            let out = folder.run(&["suggest", "study.yaml"]).succeeds().out;
            assert_contains(&out, &[robustness, "for exactly these values"]);
            assert!(!out.contains("context"), "{out}");
        }
    }
}

#[test]
fn several_tolerances_with_contexts_and_goals_give_the_expectation_of_a_quadratic() {
    let row = |index: i32| {
        let [a, b, c] = [0.618, 0.414, 0.732].map(|step| 1.0 + 2.0 * (f64::from(index) * step).fract());
        let (lot, loss) = [("A", 0.0), ("B", 1.0)][index as usize % 2];
        format!(
            "{a},{b},{c},{lot},{},{}\n",
            10.0 - (a - 2.0).powi(2) - 2.0 * (b - 2.0).powi(2) - (c - 2.0).powi(2) - loss,
            a + b
        )
    };
    let text = "actions:\n  a: { values: 2, tolerance: 0.3 }\n  b: { values: 2, tolerance: 10% }\n  c: { from: 1, to: 3, count: 99999, tolerance: 0.2 }\n\
                contexts: { lot: [A, B] }\nreference: { A: 3, B: 1 }\ngoals: { y: { prefer: high }, z: { at_most: 5 } }";
    let folder = study(text, &format!("a,b,c,lot,y,z\n{}", (0..120).map(row).collect::<String>()));
    let expected = |flags: &[&str]| number(&folder.advice(flags)["best"]["goals"]["y"]["expected"]);
    let on_a = 10.0 - 0.09 - 2.0 * 0.04 - 0.04;
    assert_close(expected(&[]), on_a - 0.25, 0.02);
    assert_close(expected(&["--given", "lot=A"]), on_a, 0.02);
    let batch = folder.edit("study.yaml", "goals:", "choose_contexts: true\ngoals:").advice(&["--count", "3"]);
    assert_eq!(batch["batch"][2]["context"].as_object().unwrap().keys().collect::<Vec<_>>(), ["lot"]);
}

#[test]
fn a_noise_free_simulator_finds_the_broad_peak_without_repeating_trials() {
    let text = "actions: { heat: { from: 20, to: 90, step: 1, tolerance: 4 } }\ngoals: { y: { prefer: high } }\nmodel: { noise_std: 0 }";
    let (folder, mut sheet) = (study(text, ""), "heat,y\n".to_owned());
    for _ in 0..12 {
        for trial in folder.advice(&["--count", "2"])["batch"].as_array().unwrap() {
            assert!(!sheet.contains(&format!("\n{},", heat(trial))), "{sheet}{trial}");
            sheet += &format!("{},{}\n", heat(trial), two_peaks(heat(trial)));
        }
        folder.write("trials.csv", &sheet);
    }
    assert_close(heat(&folder.advice(&[])["best"]), 70.0, 2.0);
}

#[test]
fn the_boundary_of_a_failure_region_is_not_recommended() {
    let row = |heat: i32| if heat > 70 { format!("{heat},failed\n").repeat(2) } else { format!("{heat},{heat}\n") };
    let text = "actions: { heat: { from: 20, to: 90, step: 5, tolerance: 4 } }\ngoals: { y: { prefer: high } }";
    let folder = study(text, &format!("heat,y\n{}", (20..=90).step_by(5).map(row).collect::<String>()));
    assert!((55.0..=65.0).contains(&heat(&folder.advice(&[])["best"])));
}

#[test]
fn invalid_tolerances_are_rejected() {
    let fails = |text: &str, parts: &[&str]| {
        study(&format!("{text}\nreward: y\ntau: 1"), "").run(&["suggest", "study.yaml"]).fails_with(parts)
    };
    fails(
        "actions: { x: { values: [a, b], tolerance: 1 } }",
        &["study.yaml:2", "`tolerance`", "a categorical parameter cannot"],
    );
    fails("actions: { x: { from: 0, to: 1, tolerance: -1 } }", &["`tolerance`"]);
    fails("actions: { x: { from: 0, to: 1, tolerance: 80% } }", &["0% to 30%"]);
    fails("actions: { x: { from: 0, to: 1, tolerance: 5 } }", &["whole range", "write 5%"]);
    fails("actions: { x: { from: 0, to: 1, tolerance: some } }", &["such as 2 or 5%"]);
    fails(
        "actions: { x: [1, 2] }\ncontexts: { c: { values: [1, 2], tolerance: 1 } }",
        &["only an action can have a tolerance"],
    );
    fails("actions: { x: { from: 0.01, to: 1, scale: log, tolerance: 0.5 } }", &["no logarithm", "5%"]);
    let with_tolerance = "actions: { x: { from: 0, to: 1, tolerance: 0.1 } }";
    fails(
        &format!("{with_tolerance}\ncontexts: {{ c: [1, 2] }}\npolicy: {{ name: wrbo, contexts: [1] }}"),
        &["study.yaml:4", "multiplies"],
    );
    fails(&format!("{with_tolerance}\npolicy: auto"), &["`policy`", "cannot be learned"]);
    fails(&format!("{with_tolerance}\ncontexts: {{ c: {{ from: 0, to: 1, count: 500 }} }}"), &["give at most 454"]);
    Folder::new().script("space(#{ x: #{ from: 0, to: 1, tolerance: 0.1 } });").fails_with(&["offsets(points)"]);
}
