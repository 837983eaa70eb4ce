//! Sheets and study files as people write them.

use robos_lab::json;

use crate::common::*;

const STUDY: &str = "actions: { x: [1, 2, 3] }\nreward: y\ntau: 1";

#[test]
fn dates_with_month_names_are_filtered_and_a_total_row_is_dropped() {
    let spellings = [
        "{} Jan 2026",
        "0{}-JAN-2026",
        "\"January {}, 2026\"",
        "\"Thu, {}th Jan. 2026 23:30\"",
        "2026-Jan-{}",
        "0{}JAN2026",
        "Mon Jan {} 23:30:00 2026",
        "{}.1.2026",
    ];
    for spelling in spellings {
        let rows: String =
            (7..=9).map(|day| format!("{},1,{day}\n", spelling.replace("{}", &day.to_string()))).collect();
        for (filter, count) in [("{ from: 2026-01-08 }", 2), ("{ to: 7 Jan 2026 }", 1), ("2026-01-08", 1)] {
            let folder =
                with_sheet(&format!("{STUDY}\nwhere: {{ day: {filter} }}"), &format!("day,x,y\n{rows}Total,3,24\n"));
            assert_eq!(folder.advice(&[])["observations"], count, "{spelling} {filter}");
        }
    }
    let folder = with_sheet(&format!("{STUDY}\nwhere: {{ day: {{ from: 2026-01-08 }} }}"), "day,x,y\n08-Jan-26,1,2\n");
    folder.run(&["suggest", "study.yaml"]).fails_with(&["line 2", "ambiguous"]);
}

#[test]
fn a_zoned_date_keeps_its_local_day() {
    let path = project("tests/data/tables/zones.parquet");
    let shown = printed(&format!(
        r#"let t = read_table("{path}"); for name in ["berlin", "fixed", "utc"] {{ print(t[name]) }}"#
    ));
    let expected = r#"["2026-07-08 00:30:00 +02", "2026-01-07 23:30:00 +01"]
["2026-07-08 04:00:00 +05:30", "2026-01-08 04:00:00 +05:30"]
["2026-07-07 22:30:00 UTC", "2026-01-07 22:30:00 UTC"]
"#;
    assert_eq!(shown, expected);
    let folder = Folder::new();
    folder.write("study.yaml", format!("observations: {path}\n{STUDY}\nwhere: {{ berlin: {{ from: 2026-07-08 }} }}"));
    assert_eq!(folder.advice(&[])["observations"], 1);
}

#[test]
fn quoted_numbers_non_breaking_spaces_and_a_row_of_dashes_change_nothing() {
    let study = "actions:\n  x: { from: 1, to: 5, count: 5, tolerance: 0.5 }\n  kind: [fine mesh, b]\n\
                 constraints:\n  - x + 1 <= 5\nwhere: { y: { from: 0.25 } }\nreward: y # yield\ntau: 66.5\nseed: 3";
    let sheet = "x,kind,y\n1,fine mesh,60\n2,b,70\n";
    let expected = with_sheet(study, sheet).advice(&[]);
    let quoted = [": 5,", ": 0.5", ": 0.25", ": 66.5", ": 3"].iter().fold(study.to_owned(), |text, old| {
        let number = old.trim_matches([':', ' ', ',']);
        text.replace(old, &old.replace(number, &format!("\"{number}\"")))
    });
    assert_eq!(with_sheet(&quoted, sheet).advice(&[]), expected);
    assert_eq!(with_sheet(&study.replace(' ', "\u{a0}"), sheet).advice(&[]), expected);
    assert_eq!(with_sheet(study, &sheet.replace(' ', "\u{a0}")).advice(&[]), expected);
    let dashed = with_sheet(study, &sheet.replacen('\n', "\n-,—,[-]\n", 1)).advice(&[]);
    assert_eq!((&dashed["best"], &dashed["warnings"][0]["kind"]), (&expected["best"], &json!("units_row")));
    let misspelt = with_sheet(&study.replace("count", "cuont").replace(' ', "\u{a0}"), sheet);
    misspelt.run(&["suggest", "study.yaml"]).fails_with(&["study.yaml:3", "`count`"]);
}

#[test]
fn words_mark_pending_and_cancelled_trials() {
    let folder = case("pending-word");
    let worded = folder.advice(&[]);
    assert_eq!(worded["pending"], 2);
    assert_eq!(worded, folder.edit("trials.csv", "PENDING", "").advice(&[]));
    let folder = case("cancelled-trial");
    assert_eq!(folder.advice(&[]), folder.edit("trials.csv", "6,abandoned", "").advice(&[]));
}

#[test]
fn a_workbooks_durations_are_not_dates() {
    let folder = case("excel-durations");
    let shown = folder.script(r#"print(read_table("trials.xlsx").text("time"))"#).succeeds().out;
    assert_contains(&shown, &["\"12:00:00\"", "\"36:00:00\""]);
    assert_eq!(folder.advice(&[])["best"]["action"]["time"], "12:00:00");
}

#[test]
fn tables_beyond_the_limits_are_refused_with_a_remedy() {
    let rows: String = (0..10_001).map(|row| format!("{row},{}\n", row % 7)).collect();
    let folder = with_sheet("actions: { x: { from: 0, to: 1e4 } }\nreward: y\ntau: 1", &format!("x,y\n{rows}"));
    folder.run(&["suggest", "study.yaml"]).fails_with(&["trials.csv has results at 10001", "`where`"]);
    folder.write("trials.csv", format!("x,y\n{}", "1,2\n".repeat(10_000_000)));
    folder.run(&["suggest", "study.yaml"]).fails_with(&["limit of 20000000 cells"]);
}

#[test]
fn a_default_fills_the_blank_cells_of_an_added_column() {
    let folder = case("added-column");
    let advice = folder.edit("study.yaml", "[100, 300, 500]", "{ values: [100, 300, 500], default: 300 }").advice(&[]);
    assert_eq!(advice["observations"], 13);
    assert_eq!(advice["best"]["action"]["heat"], 6);
    assert_eq!(advice, folder.edit("trials.csv", ",,", ",300,").advice(&[]));

    let folder = with_sheet(
        &format!("{STUDY}\ncontexts: {{ lot: {{ values: [a, b], default: b }} }}"),
        "x,lot,y\n1,,2\n2,a,3\n",
    );
    assert_eq!(folder.advice(&[]), folder.edit("trials.csv", ",,", ",b,").advice(&[]));
    folder.edit("study.yaml", "default: b", "default: c").run(&["suggest", "study.yaml"]).fails_with(&["`default`"]);
}

#[test]
fn a_blank_cell_in_a_table_to_predict_gets_a_warning() {
    let printed = case("predict-blank").run(&["predict", "study.yaml", "--table", "p.csv"]).succeeds();
    assert_contains(&printed.err, &["action 1: `dose` is blank"]);
}

#[test]
fn the_initial_design_spreads_whole_numbers_over_their_log_scale() {
    for other in ["", ", z: { from: 0, to: 1 }"] {
        let study = format!("actions: {{ n: {{ from: 1, to: 1000, step: 1, scale: log }}{other} }}\nreward: y\ntau: 1");
        let advice = with_sheet(&study, "").advice(&["--count", "12"]);
        let small = advice["batch"].as_array().unwrap().iter().filter(|own| number(&own["action"]["n"]) < 32.0).count();
        assert!((5..=7).contains(&small), "{small}");
    }
}

#[test]
fn a_summary_row_is_no_trial() {
    let folder = with_sheet(STUDY, "run,x,y\na,1,2\nb,3,4\nMean,2,3\nc,1,5\n");
    let advice = folder.advice(&[]);
    assert_eq!(advice["warnings"][0]["kind"], "summary_row");
    assert_eq!(advice["ranking"], folder.edit("trials.csv", "Mean,2,3", "").advice(&[])["ranking"]);
    assert_eq!(with_sheet(STUDY, "filter,x,y\nmean,1,2\nmean,3,4\n").advice(&[])["observations"], 2);
}

#[test]
fn a_misspelt_number_does_not_make_a_list_categorical() {
    for odd in ["1_000", "1\u{a0}000", "−20"] {
        let folder = with_sheet(&STUDY.replace('3', odd), "");
        folder.run(&["suggest", "study.yaml"]).fails_with(&["study.yaml:2", "categorical level"]);
    }
    with_sheet(&STUDY.replace('3', "1_2"), "").advice(&[]);
}

#[test]
fn the_noise_a_reliability_and_beta_may_be_quoted() {
    for study in
        ["goals: { y: { at_least: 1, reliability: '0.9', noise: '0.1' } }", "reward: y\ntau: 1\nmodel: { beta: '2' }"]
    {
        let advice =
            |study: &str| with_sheet(&format!("actions: {{ x: [1, 2] }}\n{study}"), "x,y\n1,2\n2,3\n").advice(&[]);
        assert_eq!(advice(study), advice(&study.replace('\'', "")));
    }
}

#[test]
fn predict_infers_the_rest_of_a_mixture() {
    let study = "actions: { a: [0, 0.5, 1], b: [0, 0.5, 1] }\nconstraints: [a + b == 1]\nreward: y\ntau: 1";
    let folder = with_sheet(study, "a,b,y\n1,0,5\n0,1,1\n");
    let printed = folder.run(&["predict", "study.yaml", "a=0", "--json"]).succeeds();
    assert_contains(&printed.out, &[r#""action":{"a":0,"b":1}"#]);
}
