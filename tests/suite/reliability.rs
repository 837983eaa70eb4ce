//! Goals whose bounds apply to a share of single results.

use robos_lab::{Json, json};
use statrs::distribution::{ContinuousCDF, Normal};

use crate::common::*;

/// `count` results with exactly this mean, and about this standard deviation.
fn results(prefix: &str, mean: f64, std: f64, count: u32) -> String {
    let z = |index: u32| Normal::standard().inverse_cdf((f64::from(index * 7 % count) + 0.5) / f64::from(count));
    (0..count).map(|index| format!("{prefix},{}\n", mean + std * z(index))).collect()
}

fn goal(advice: &Json) -> &Json {
    &advice["best"]["goals"]["y"]
}

const INDEPENDENT: &str = "model: { lengthscale: 0.01, mean: 0, signal_std: 2, noise_std: 2 }";

#[test]
fn the_posterior_of_a_share_matches_its_closed_form() {
    // The mean is normal with mean 4 and variance 2, and must exceed the bound by 1.28 times the noise.
    for (bound, result) in [("at_least: 0", 8), ("at_most: 0", -8)] {
        let settings = format!("actions: {{ x: [a] }}\ngoals: {{ y: {{ {bound}, reliability: 0.9 }} }}\n{INDEPENDENT}");
        let (advice, normal) = (with_sheet(&settings, &format!("x,y\na,{result}\n")).advice(&[]), Normal::standard());
        let (goal, std) = (goal(&advice), 2.0_f64.sqrt());
        assert_close(number(&goal["chance"]), normal.cdf((4.0 - 2.0 * normal.inverse_cdf(0.9)) / std), 1e-3);
        assert_close(number(&goal["reliability"]), normal.cdf(2.0), 1e-6);
        assert_close(number(&goal["reliability_interval"][0]), normal.cdf((4.0 - 1.96 * std) / 2.0), 1e-3);
        assert_close(number(&advice["best"]["single_chance"]), normal.cdf(4.0 / 6.0_f64.sqrt()), 1e-3);
    }
}

#[test]
fn fragility_applies_to_the_share_between_two_bounds() {
    let settings = "actions: { x: [a] }\ncontexts: { c: [p, q] }\nreference: [1, 0]\ndistance: tv\n\
                    goals: { y: { near: 0, within: 3, reliability: 0.9 } }\n\
                    model: { lengthscale: 0.01, mean: 0, signal_std: 100, noise_std: 1 }";
    let sheet = format!("x,c,y\n{}{}", results("a,p", 0.0, 1.0, 400), results("a,q", 3.0, 1.0, 400));
    let advice = with_sheet(settings, &sheet).advice(&[]);
    assert_close(number(&goal(&advice)["reliability"]), 2.0 * Normal::standard().cdf(3.0) - 1.0, 1e-3);
    // Moving all weight to `q`, which is a distance of 1, leaves a share of a half.
    assert_close(number(&advice["best"]["likely_fragility"]), 0.9 - 0.5, 0.01);
}

#[test]
fn the_recipe_with_the_least_scatter_beats_the_best_mean() {
    let sheet = [("a", 80.0, 10.0), ("b", 77.0, 1.0), ("c", 60.0, 2.0)].map(|(x, mean, std)| results(x, mean, std, 12));
    let folder = |goal: &str| {
        let settings = format!("actions: {{ x: [a, b, c] }}\ngoals: {{ y: {{ at_least: 72, {goal} }} }}");
        with_sheet(&settings, &format!("x,y\n{}", sheet.concat()))
    };
    let points_to_it = |goal: &str| folder(goal).run(&["suggest", "study.yaml"]).out.contains("`reliability`");
    assert_eq!(folder("").advice(&[])["best"]["action"]["x"], "a");
    assert!(points_to_it("") && !points_to_it("reliability: 0.95"));
    let advice = folder("reliability: 0.95").advice(&[]);
    assert_eq!((&advice["best"]["action"]["x"], &advice["next"]["action"]["x"]), (&json!("b"), &json!("b")));
    assert_eq!(folder("reliability: 0.95, prefer: high").advice(&[])["best"]["action"]["x"], "b");
}

#[test]
fn a_preference_stops_short_of_the_bound_by_the_noise_and_the_tolerance() {
    let sheet: String = (0..=10).map(|x| results(&x.to_string(), f64::from(x), 0.5, 30)).collect();
    let best = |parameter: &str, goal: &str| {
        let settings = format!(
            "actions: {{ x: {{ from: 0, to: 10, {parameter} }} }}\noutliers: keep\n\
             goals: {{ y: {{ prefer: high, at_most: 7.6, noise: 0.5, {goal} }} }}"
        );
        let folder = with_sheet(&settings, &format!("x,y\n{sheet}"));
        number(&folder.advice(&["--count", "3", "--report", "r.html"])["best"]["action"]["x"])
    };
    let (on_average, z) = (best("", ""), Normal::standard().inverse_cdf(0.95));
    assert!((7.4..7.6).contains(&on_average), "{on_average}");
    assert_close(best("", "reliability: 0.95"), on_average - z * 0.5, 0.05);
    assert_close(best("tolerance: 0.5", "reliability: 0.95"), on_average - z * 0.5_f64.hypot(0.5), 0.1);
}

#[test]
fn a_search_ends_once_only_replicates_could_narrow_the_margin() {
    let verdict = |count: u32| {
        let sheet: String = [1, 4, 5, 6, 8].map(|x| results(&x.to_string(), f64::from(x), 1.0, count)).concat();
        let settings =
            "actions: { x: { from: 0, to: 10 } }\ngoals: { y: { at_least: 3, reliability: 0.95 }, x: { prefer: low } }";
        with_sheet(settings, &format!("x,y\n{sheet}")).advice(&[])["verdict"].clone()
    };
    assert_eq!(verdict(2)["state"], "continue");
    assert_ne!(verdict(12)["state"], "continue", "{}", verdict(12));
}

#[test]
fn a_reliability_that_the_noise_forbids_is_out_of_reach() {
    let sheet: String = (0..5).map(|x| results(&x.to_string(), f64::from(x), 1.0, 60)).collect();
    let settings = "actions: { x: [0, 1, 2, 3, 4] }\ngoals: { y: { near: 2, within: 1, reliability: 0.95 } }";
    let advice = with_sheet(settings, &format!("x,y\n{sheet}")).advice(&[]);
    assert_eq!(advice["verdict"]["state"], "out_of_reach");
    assert_contains(
        &with_sheet(settings, &format!("x,y\n{sheet}")).run(&["suggest", "study.yaml"]).out,
        &["reliability of y to about 6"],
    );
    assert_close(number(&advice["conflict"]["ways_out"][0]["expected"]), 0.683, 0.02);
}

#[test]
fn a_reliability_without_meaning_is_refused() {
    for (settings, message) in [
        ("{ at_least: 0.5, reliability: 95 } }", "such as 0.95"),
        ("{ prefer: high, reliability: 0.9 } }", "add `at_least`"),
        ("{ at_least: 0.5, reliability: 0.9 } }", "pass or fail"),
        ("{ at_least: 0.5, reliability: 0.9 } }\npolicy: ei", "`ei` does not support"),
    ] {
        let folder = with_sheet(&format!("actions: {{ x: [a, b] }}\ngoals: {{ y: {settings}"), "x,y\na,1\nb,0\n");
        folder.run(&["suggest", "study.yaml"]).fails_with(&[message]);
    }
}

#[test]
fn rare_misses_are_not_dropped_as_outliers() {
    let sheet = format!("x,y\n{}a,50\na,48\na,53\n{}", results("a", 82.0, 1.0, 27), results("b", 78.0, 1.0, 30));
    let best = |outliers: &str| {
        let settings =
            format!("actions: {{ x: [a, b] }}\ngoals: {{ y: {{ at_least: 72, reliability: 0.99 }} }}\n{outliers}");
        with_sheet(&settings, &sheet).advice(&[])["best"]["action"]["x"].clone()
    };
    assert_eq!([best(""), best("outliers: drop")], ["b", "a"]);
}

#[test]
fn a_bound_at_the_end_of_the_range_is_always_met() {
    let share = |bounds: &str| {
        let settings =
            format!("actions: {{ x: [a] }}\ngoals: {{ y: {{ {bounds}, reliability: 0.9 }} }}\n{INDEPENDENT}");
        number(&goal(&with_sheet(&settings, "x,y\na,8\n").advice(&[]))["reliability"])
    };
    assert_eq!(share("at_least: 0, at_most: 8, range: [-9, 8]"), share("at_least: 0, range: [-9, 8]"));
    assert_eq!(share("at_least: 0, at_most: 8, range: [0, 9]"), share("at_most: 8, range: [0, 9]"));
}
