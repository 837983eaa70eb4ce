//! Goals whose bounds must also hold in every trial.

use robos_lab::{Json, Registry, json};

use crate::common::*;

/// The pressure passes 10 at a feed of 4.05, in the worst weather.
fn pressure(feed: f64, weather: f64) -> f64 {
    (0.45 * feed).exp() + 3.8 * weather
}

/// Runs a study from one safe trial, and returns the feed and the weather of each trial, and the last advice.
fn explore(more: &Json, batches: usize) -> (Vec<[f64; 2]>, Json) {
    let mut settings = json!({
        "actions": { "feed": { "from": 0, "to": 10 } },
        "contexts": { "weather": [0, 0.25, 0.5, 0.75, 1] },
        "reference": [8, 4, 2, 1, 1],
        "goals": { "output": { "prefer": "high" }, "pressure": { "at_most": 10, "safe": true } },
    });
    more.as_object().unwrap().iter().for_each(|(key, value)| settings[key] = value.clone());
    let (mut study, mut tried, mut batch) =
        (Registry::builtin().study(&settings).unwrap(), Vec::new(), vec![[1.0_f64, 0.0]]);
    for _ in 0..batches {
        for [feed, weather] in batch {
            let trial =
                json!({ "feed": feed, "weather": weather, "output": feed.sqrt(), "pressure": pressure(feed, weather) });
            study.tell(&json!([trial])).unwrap();
            tried.push([feed, weather]);
        }
        let trial = |(index, own): (usize, &robos_lab::ActionEstimate)| {
            let met = ((tried.len() + index) * 3 % 5) as f64 / 4.0;
            [number(&own.action["feed"]), own.context.as_ref().map_or(met, |chosen| number(&chosen["weather"]))]
        };
        batch = study.ask(3).unwrap().batch.iter().enumerate().map(trial).collect();
    }
    (tried, json!(study.ask(1).unwrap()))
}

#[test]
fn trials_approach_the_limit_of_the_worst_context_from_inside() {
    let formula =
        json!({ "output": { "prefer": "high" }, "load": { "formula": "pressure / 10", "at_most": 1, "safe": true } });
    for (more, least) in [
        (json!({}), 3.9),
        (json!({ "choose_contexts": true }), 3.9),
        (json!({ "goals": formula }), 3.9),
        (json!({ "policy": "so" }), 3.9),
        (json!({ "actions": { "feed": { "from": 0, "to": 10, "step": 0.5 } } }), 3.5),
    ] {
        let (tried, advice) = explore(&more, 12);
        assert!(tried.iter().all(|&[feed, weather]| pressure(feed, weather) <= 10.0), "{more}: {tried:?}");
        assert!((least..4.06).contains(&number(&advice["best"]["action"]["feed"])), "{more}: {}", advice["best"]);
    }
    let unguarded = json!({ "goals": { "output": { "prefer": "high" }, "pressure": { "at_most": 10 } } });
    assert!(explore(&unguarded, 3).0.iter().any(|&[feed, weather]| pressure(feed, weather) > 10.0));
}

#[test]
fn a_front_is_explored_safely() {
    let goals = json!({ "output": { "prefer": "high" }, "pressure": { "prefer": "low", "at_most": 10, "safe": true } });
    let (tried, advice) = explore(&json!({ "goals": goals }), 12);
    // Trials crowd the limit here, and safety is statistical: one may pass it, but only barely.
    let excesses: Vec<f64> =
        tried.iter().map(|&[feed, weather]| pressure(feed, weather) - 10.0).filter(|own| *own > 0.0).collect();
    assert!(matches!(excesses[..], [] | [0.0..0.1]), "{tried:?}");
    assert!((3.5..4.06).contains(&number(&advice["pareto"][0]["action"]["feed"])));
}

const GOALS: &str = "goals: { y: { at_most: 10, prefer: high, safe: true } }";

#[test]
fn a_safe_start_is_asked_for() {
    for sheet in ["x,y\n", "x,y\n5,11\n3,\n2,failed\n1,>8\n"] {
        let folder = with_sheet(&format!("actions: {{ x: {{ from: 0, to: 9 }} }}\n{GOALS}"), sheet);
        folder.run(&["suggest", "study.yaml"]).fails_with(&["needs a known safe trial", "`y`", "x, y"]);
    }
    let unbounded = with_sheet("actions: { x: [1, 2] }\ngoals: { y: { prefer: high, safe: true } }", "x,y\n");
    unbounded.run(&["suggest", "study.yaml"]).fails_with(&["`safe`", "add `at_least`"]);
}

#[test]
fn an_exact_formula_needs_no_start_and_binds_the_initial_design() {
    let settings = "actions: { x: { from: 0, to: 9 } }\ncontexts: { c: [1, 3] }\n\
                    goals: { y: { prefer: high }, load: { formula: x * c, at_most: 12, safe: true } }";
    let advice = with_sheet(settings, "x,c,y\n").advice(&["--count", "5"]);
    let tried: Vec<f64> = advice["batch"].as_array().unwrap().iter().map(|own| number(&own["action"]["x"])).collect();
    assert_eq!(tried.len(), 5);
    assert!(tried.iter().all(|x| *x <= 4.0), "{tried:?}");
}

#[test]
fn a_level_without_a_safe_trial_is_not_proposed() {
    let settings = format!("actions: {{ x: {{ from: 0, to: 9 }}, gas: [air, oxygen] }}\n{GOALS}");
    let advice = with_sheet(&settings, "x,gas,y\n1,air,2\n").advice(&["--count", "3"]);
    for trial in advice["batch"].as_array().unwrap() {
        assert_eq!(trial["action"]["gas"], "air");
        assert_close(number(&trial["action"]["x"]), 1.0, 0.46);
    }
    assert_eq!(advice["warnings"][0]["kind"], "level_not_safe");
}

#[test]
fn an_untried_context_keeps_trials_near_the_safest_one() {
    let settings =
        format!("actions: {{ x: {{ from: 0, to: 10 }} }}\ncontexts: {{ h: [0, 1, 2] }}\nreference: uniform\n{GOALS}");
    let next = |last: &str| {
        let advice =
            with_sheet(&settings, &format!("x,h,y\n1,0,1\n1.5,0,1.5\n2,0,2\n3,0,3\n4,0,4\n{last}")).advice(&[]);
        (number(&advice["next"]["action"]["x"]), advice["warnings"].to_string().contains("safety_unproven"))
    };
    assert!(matches!(next(""), (..=1.5, true)), "{:?}", next(""));
    assert!(matches!(next("1,2,1.2\n3,2,3.2\n2,1,2.1\n"), (3.0.., false)));
}

#[test]
fn an_inactive_parameter_is_no_start_for_a_step_and_predictions_name_unsafe_actions() {
    let actions = r#"actions: { k: [none, wax], z: { from: 0, to: 10, when: k == "wax" } }"#;
    let folder = with_sheet(&format!("{actions}\n{GOALS}"), "k,z,y\nnone,,2\nwax,0.5,2\n");
    let advice = folder.advice(&["--count", "3"]);
    let amounts: Vec<f64> =
        advice["batch"].as_array().unwrap().iter().flat_map(|own| own["action"]["z"].as_f64()).collect();
    assert!(!amounts.is_empty() && amounts.iter().all(|z| *z <= 1.0), "{amounts:?}");
    let warns = |z: &str| folder.run(&["predict", "study.yaml", "k=wax", z]).succeeds().err.contains("`safe` bounds");
    assert_eq!([warns("z=0.6"), warns("z=5")], [false, true]);
}

#[test]
fn a_start_that_misses_the_bound_in_another_context_is_not_repeated() {
    let settings = format!("actions: {{ x: [1, 2, 3] }}\ncontexts: {{ h: [dry, wet] }}\n{GOALS}");
    let folder = with_sheet(&settings, "x,h,y\n1,dry,2\n1,wet,14\n2,dry,3\n2,wet,15\n1,dry,2.1\n1,wet,14.2\n");
    folder.run(&["suggest", "study.yaml"]).fails_with(&["in every context", "know to be safe"]);
}
