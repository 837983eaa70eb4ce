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

#[test]
fn a_shift_is_explained_beside_the_best_action_on_average() {
    // Under total variation a shift is the weight that moves. `steady` has 59 - 55 = 4 to lose, of 9.
    let out = two_recipes("goals: { y: { at_least: 55 } }").run(&["suggest", "study.yaml"]).succeeds().out;
    assert_contains(&out, &["x = steady", "holds until 44% of runs move to day = wet, which is a shift of 0.4\n"]);
    assert_contains(&out, &["fragility 5.6 [", "best average (x = bold) holds until 53%", "a fragility of 28"]);
}

/// A reaction with five parameters, two context variables and three goals, of which the cost depends on no context.
fn reaction(product: &str, cost: &str) -> Folder {
    let mut state = 1_u64;
    let mut uniform = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 54) as f64 / 1024.0
    };
    let mut row = |_| {
        let [t, h, e, c, k, water, age, noise] = [(); 8].map(|()| uniform());
        let (product, impurity) =
            (70.0 + 20.0 * t + 9.0 * h + 8.0 * c - 15.0 * water - 9.0 * age + noise, t + water * h + 0.7 * age);
        format!(
            "{t},{h},{e},{c},{k},{water},{age},{product},{},{}\n",
            impurity + 0.05 * noise,
            104.0 + 30.0 * e + 22.0 * c
        )
    };
    let actions =
        ["temp", "time", "equiv", "cat", "conc"].map(|name| format!("{name}: {{ from: 0, to: 1 }}")).join(", ");
    let settings = format!(
        "actions: {{ {actions} }}\ncontexts: {{ water: {{ from: 0, to: 1, count: 5 }}, age: {{ from: 0, to: 1, count: 3 }} }}\n\
         choose_contexts: true\ngoals: {{ yield: {{ {product} }}, impurity: {{ at_most: 1.6 }}, cost: {{ {cost} }} }}"
    );
    with_sheet(
        &settings,
        &format!(
            "temp,time,equiv,cat,conc,water,age,yield,impurity,cost\n{}",
            (0..50).map(&mut row).collect::<String>()
        ),
    )
}

#[test]
fn three_goals_fit_one_screen_in_the_order_of_the_decisions() {
    let with_front = "at_least: 80, prefer: high";
    for (product, cost) in
        [("at_least: 80", "prefer: low"), ("at_least: 80", "at_most: 135"), (with_front, "prefer: low")]
    {
        let folder = reaction(product, cost);
        let out = folder.run(&["suggest", "study.yaml", "--count", "4", "--report", "r.html"]).succeeds().out;
        assert!(out.lines().count() <= 30 && out.lines().all(|line| line.chars().count() <= 120), "{out}");
        assert!(
            ["Recommended action", "Robustness", "Next trials"].map(|part| out.find(part).unwrap()).is_sorted(),
            "{out}"
        );
        assert!(!out.contains("cost is worst") && !out.contains("Top-ranked"), "{out}");
        let row = out.lines().find(|line| line.starts_with("  cost")).unwrap();
        assert!(row.split_whitespace().all(|word| word.matches(char::is_numeric).count() <= 4), "{row}");
        assert_contains(
            &folder.run(&["suggest", "study.yaml", "--verbose"]).out,
            &["Top-ranked", "Parameter importance", "holds until"],
        );
        let page = folder.text("r.html");
        let (open, folded) = page.split_once("<details>").unwrap();
        assert_contains(open, &["holds until"]);
        let most = 4 + usize::from(product == with_front);
        assert!((2..=most).contains(&open.matches("<svg").count()) && folded.contains("Cross-validation"));
    }
}

#[test]
fn an_offset_is_described_as_an_error_in_the_setting() {
    let settings = "actions: { x: { values: [5], tolerance: 1 } }\ngoals: { y: { at_least: 4 } }";
    let folder = with_sheet(settings, "x,y\n2,2\n3,3\n4,4\n5,5\n6,6\n7,7\n8,8\n");
    assert_contains(&folder.run(&["suggest", "study.yaml"]).out, &["of runs have x 2.5 too low"]);
}

#[test]
fn values_from_a_table_are_shown_without_the_digits_of_a_float() {
    let xs = [0.05_f32, 0.213_6, 0.35, 0.423_326_45, 0.55, 0.7, 0.81, 0.95].map(f64::from);
    let row =
        |x: f64, c: f32| format!("{x},{},{}\n", f64::from(c), 100.0 - f64::from(c) / 5.0 - 40.0 * (x - 0.42).abs());
    let sheet = format!("x,c,y\n{}", xs.map(|x| [0.1, 99.9, 213.6].map(|c| row(x, c)).concat()).concat());
    for (actions, shown) in
        [("{ from: 0.1, to: 1 }".to_owned(), "x = 0.4233\n"), (format!("{xs:?}"), "x = 0.4233265\n")]
    {
        let settings = format!(
            "actions: {{ x: {actions} }}\ncontexts: {{ c: {{ from: 0, to: 400, count: 9 }} }}\ngoals: {{ y: {{ at_least: 50 }} }}"
        );
        let folder = with_sheet(&settings, &sheet);
        let printed = folder.run(&["suggest", "study.yaml", "--verbose"]).succeeds();
        assert_contains(&printed.out, &["(no trial above 213.6)"]);
        assert_contains(&folder.run(&["predict", "study.yaml", &format!("x={}", xs[3])]).succeeds().out, &[shown]);
        let typed = folder.run(&["predict", "study.yaml", &shown.trim().replace(' ', ""), "c=300"]).succeeds();
        assert_contains(&typed.err, &["`c` = 300 lies outside the trials with results, 0.1 to 213.6"]);
        assert_contains(&folder.run(&["predict", "study.yaml", &shown.trim().replace(' ', "")]).out, &["run 3 times"]);
        let all = [printed.out, printed.err, folder.run(&["window", "study.yaml"]).succeeds().out].concat();
        assert!(all.split(|own: char| !own.is_ascii_digit()).all(|digits| digits.len() <= 7), "{all}");
    }
    // The shortened value of a list is still that value.
    let folder =
        with_sheet(&format!("actions: {{ x: {xs:?} }}\ngoals: {{ y: {{ prefer: high }} }}"), "x,y\n0.4233265,1\n");
    assert_close(number(&folder.advice(&[])["best"]["action"]["x"]), xs[3], 1e-10);
}

#[test]
fn a_window_states_its_goals_and_the_contexts_in_which_its_centre_misses_them() {
    let folder = reaction("at_least: 80", "at_most: 135");
    let out = folder.run(&["window", "study.yaml", "--count", "4", "--report", "r.html"]).succeeds().out;
    assert!(out.lines().count() <= 30, "{out}");
    for text in [out, folder.text("r.html").split_once("<details>").unwrap().0.to_owned()] {
        assert_contains(&text, &["≥ 80", "≤ 1.6", "at the centre, mean yield"]);
    }
}

#[test]
fn a_page_has_no_figure_of_what_a_formula_does_not_depend_on_and_no_shortened_legend() {
    let folder = reaction("at_least: 80", "formula: '30 * equiv + 22 * cat', prefer: low");
    folder.run(&["suggest", "study.yaml", "--report", "r.html"]).succeeds();
    let page = folder.text("r.html");
    assert_contains(&page, &["cost by equiv", "yield by water", "yield under shift", "action of rank 1"]);
    for absent in ["cost by temp", "cost by water", "cost under shift", "…"] {
        assert!(!page.contains(absent), "{absent}");
    }
}

#[test]
fn a_miss_is_stated_as_a_fact_only_if_its_whole_interval_misses() {
    // On a wet day `steady` gives 50, with an interval of ± 0.98.
    for (tau, verb) in [(51.1, "mean y falls below"), (50.9, "mean y may fall below")] {
        let folder = two_recipes(&format!("goals: {{ y: {{ at_least: {tau} }} }}"));
        assert_contains(&folder.run(&["suggest", "study.yaml"]).succeeds().out, &["x = steady", verb]);
    }
}

#[test]
fn failures_are_located_unless_they_may_be_random() {
    let advice = |has_failed: &dyn Fn(i32) -> bool| {
        let row = |x: i32| if has_failed(x) { format!("{x},failed\n") } else { format!("{x},{}\n", x * (20 - x)) };
        let sheet = format!("x,y\n{}", (1..=20).map(row).collect::<String>());
        let folder = with_sheet("actions: { x: { from: 0, to: 20 } }\ngoals: { y: { prefer: high } }", &sheet);
        folder.run(&["suggest", "study.yaml"]).succeeds().out
    };
    assert_contains(&advice(&|x| x >= 17), &["all 4 trials with x of 17 or more failed"]);
    assert_contains(&advice(&|x| x <= 3 || x == 12), &["all 3 trials with x of 3 or less failed"]);
    assert!(!advice(&|x| x % 5 == 0).contains("trials with x"));
}

#[test]
fn the_worst_context_names_only_what_the_result_depends_on() {
    let settings = "actions: { x: { values: [5], tolerance: 1 } }\ncontexts: { day: [dry, wet] }\n\
                    goals: { y: { at_least: 1 }, mass: { formula: 2 * x, prefer: low } }";
    let sheet: String = (2..9).map(|x| format!("{x},dry,{x}\n{x},wet,{}\n", x + 1)).collect();
    let out = with_sheet(settings, &format!("x,day,y\n{sheet}")).run(&["suggest", "study.yaml"]).succeeds().out;
    assert_contains(&out, &["mass is worst with x 2.5 too high: 15"]);
}

#[test]
fn failures_in_a_corner_are_described_by_two_parameters() {
    let row = |at: i32| match (at / 7, at % 7) {
        (x @ 4.., z @ ..=2) => format!("{x},{z},failed\n"),
        (x, z) => format!("{x},{z},{}\n", x + z),
    };
    let settings = "actions: { x: { from: 0, to: 6 }, z: { from: 0, to: 6 } }\ngoals: { y: { prefer: high } }";
    let folder = with_sheet(settings, &format!("x,z,y\n{}", (0..49).map(row).collect::<String>()));
    let out = folder.run(&["suggest", "study.yaml"]).succeeds().out;
    assert_contains(&out, &["all 9 trials with", "x of 4 or more", "z of 2 or less"]);
}

#[test]
fn a_miss_can_be_certain_under_a_tolerance() {
    let settings = "actions: { x: { values: [5], tolerance: 1 } }\ncontexts: { day: [dry, wet] }\nreference: [9, 1]\n\
                    goals: { y: { at_least: 70 } }";
    let sheet: String = (2..9).map(|x| format!("{x},dry,{}\n{x},wet,{}\n", 90 + x, 30 + x)).collect();
    let out = with_sheet(settings, &format!("x,day,y\n{sheet}")).run(&["suggest", "study.yaml"]).succeeds().out;
    assert_contains(&out, &["mean y falls below 70 when day is wet"]);
}
