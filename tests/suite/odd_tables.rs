//! Reading tables written by other tools.

use crate::common::*;
use crate::suggest::{advice, study_of, suggest_output, warning_lines};

fn show(file: &str, columns: &str) -> Printed {
    let path = project(&format!("tests/data/tables/{file}"));
    Folder::new().script(&format!("let t = read_table({path:?}); for name in {columns} {{ print(t[name]); }}"))
}

#[test]
fn an_unsupported_parquet_column_does_not_affect_the_others() {
    let out = show("pandas.parquet", r#"["z", "half", "kind", "price", "when"]"#).succeeds().out;
    assert_contains(
        &out,
        &["[0.0, 10.0, 20.0]\n[0.1, 0.2, ()]\n[\"a\", \"b\", \"a\"]\n[-1.25, (), 300.1]\n[\"2024-01-01 00:00:00 +01\""],
    );
    assert_eq!(show("duckdb.parquet", r#"["x", "y"]"#).succeeds().out, "[0.1, 0.2]\n[1.5, 2.5]\n");
    for file in ["duckdb_variant.parquet", "duckdb_infinite.parquet", "pyarrow_list_view.parquet"] {
        assert_eq!(show(file, r#"["x", "y"]"#).succeeds().out, "[0.5]\n[1.5]\n");
        show(file, r#"["odd"]"#).fails_with(&["`odd`"]);
    }
    show("pyarrow_list_view.parquet", r#"["d"]"#).fails_with(&["`d` has a type"]);
    for column in ["month", "took", "nested"] {
        show("pandas.parquet", &format!("[{column:?}]")).fails_with(&[&format!("`{column}` has a type")]);
    }
}

#[test]
fn an_uncalculated_formula_is_an_error() {
    for (file, column) in [("xlsxwriter.xlsx", "zeros"), ("openpyxl.xlsx", "formula")] {
        show(file, &format!("[{column:?}]")).fails_with(&["row 2", &format!("`{column}` has a formula"), "save it"]);
    }
    assert_eq!(show("xlsxwriter.xlsx", r#"["told"]"#).succeeds().out, "[0.0, 2.0, 4.0]\n");
}

#[test]
fn size_limit_applies_to_streamed_workbooks() {
    let folder = Folder::new();
    let zip = "import sys, zipfile\nwith zipfile.ZipFile(sys.stdout.buffer, 'w', zipfile.ZIP_DEFLATED, compresslevel=1) as z, z.open('a', 'w') as a:\n    for _ in range(513): a.write(bytes(1 << 20))";
    folder.write("z.py", zip).shell("python3 z.py | cat > t.xlsx").succeeds();
    folder.script(r#"read_table("t.xlsx");"#).fails_with(&["size limit of 512 MB"]);
}

#[test]
fn percentages_are_read_as_numbers_and_a_scale_mismatch_gives_a_warning() {
    let study = |tau: f64| study_of("{ x: [A, B, C] }", "{ c: [dry, wet] }", tau);
    let sheet = "x,c,y\nA,dry,87%\nA,wet,85.5 %\nB,dry,-4%\nB,wet,30\nC,dry,0\nC,wet,25%\n";
    assert_eq!(advice(&study(70.0), sheet), advice(&study(70.0), &sheet.replace('%', "")));
    assert!(warning_lines(&advice(&study(0.7), sheet), "percent_scale").is_some());
    let folder = Folder::new();
    folder.write("s.yaml", study(70.0)).write("trials.csv", sheet.replace("30", "0.3"));
    folder.run(&["suggest", "s.yaml"]).fails_with(&["line 5", "may be a fraction"]);

    folder.write("trials.csv", std::fs::read(project("tests/data/tables/openpyxl.xlsx")).unwrap());
    let warnings = |tau| folder.write("s.yaml", study(tau)).run(&["suggest", "s.yaml"]).succeeds().err;
    assert_contains(&warnings(5.0), &["0.12 to 0.32", "write 0.05"]);
    assert!(!warnings(0.05).contains("percent"));
    assert!(!suggest_output(&study(70.0), sheet).err.contains("percent"));
}

#[test]
fn unit_rows_and_side_notes_are_skipped_but_trials_are_not() {
    let study = study_of("{ x: [1, 2] }", "{ c: [dry, wet] }", 0.5);
    let rows = "1,dry,0.9\n1,wet,0.8\n2,dry,0.4\n2,wet,failed\n";
    let clean = advice(&study, &format!("x,c,y\n{rows}"));
    for units in ["degC,,g/L", "[h],-,", "1/s,kind,%"] {
        let found = advice(&study, &format!("x,c,y\n{units}\n{rows}"));
        assert_eq!(found["best"], clean["best"], "{units}");
        assert_eq!(warning_lines(&found, "units_row"), Some(vec![2.0]), "{units}");
    }
    assert_eq!(advice(&study, "x,c,y\n°C,,%\n")["observations"], 0);
    assert_eq!(
        advice(&study, &format!("x,c,y,,\n{}", rows.replace("0.8", "0.8,,\"redo, maybe\"")))["best"],
        clean["best"]
    );
    let folder = Folder::new();
    for first in ["one,dry,high", "1,dry,n.d.", ",damp,high", "1,dry,0,9"] {
        folder.write("s.yaml", &study).write("trials.csv", format!("x,c,y,\n{first}\n{rows}"));
        folder.run(&["suggest", "s.yaml"]).fails_with(&["line 2"]);
    }
    assert_eq!(show("openpyxl_notes.xlsx", r#"["y"]"#).succeeds().out, "[0.31, 0.32, 0.12, 0.13, 0.22, 0.23]\n");
}

#[test]
fn stray_quotes_and_dots_as_thousands_separators_are_rejected() {
    let read = |text: &str| Folder::new().write("t", text).script(r#"print(read_table("t")["a"]);"#);
    for rest in ["3,4,ok\n5,6,\"odd\n7,8,fine\n", "3,4,ok\n5,6,12\"\n", "5,6,odd\"\n"] {
        read(&format!("a,b,n\n1,2,\"bad\n{rest}")).fails_with(&["line 2", "quote"]);
    }
    assert_eq!(read("a,b,n\n1,2,\"two\nlines, \"\"and\"\", more\"\n3,4,5\" nail\n").succeeds().out, "[1.0, 3.0]\n");
    read("a;b\n980;1\n1.250;2\n2.400;3\n").fails_with(&["line 3", "ambiguous"]);
    assert_eq!(read("a;b\n980;0.5\n1.250;2\n").succeeds().out, "[980.0, 1.25]\n");
    assert_eq!(read("a;b\n1.100;1\n1.250;2\n").succeeds().out, "[1.1, 1.25]\n");
}

#[test]
fn a_comma_as_thousands_separator_is_never_misread() {
    let read = |text: &str| Folder::new().write("t", text).script(r#"print(read_table("t")["y"]);"#);
    read("x,y,note\n1,980,\n2,1,250,\n3,990,ok\n").fails_with(&["line 3", "split"]);
    read("x;y\n1;980\n2;1,250\n").fails_with(&["line 3", "ambiguous"]);
    assert_eq!(read("x,y\n1,980\n2,250,\n3,990\n").succeeds().out, "[980.0, 250.0, 990.0]\n");
}

#[test]
fn merged_levels_and_summary_rows_in_the_sheet_give_warnings() {
    let study = study_of("{ x: from_sheet }", "{ c: [dry] }", 0.5);
    let found = advice(&study, "x,c,y\nCo,dry,0.9\nNi,dry,0.5\nCO,dry,0.1\nMean,dry,0.5\n");
    assert_eq!(
        [warning_lines(&found, "merged_names"), warning_lines(&found, "summary_row")],
        [Some(vec![4.0]), Some(vec![5.0])]
    );
    let found = advice(&study, "x,c,y\nmean,dry,0.9\nmode,dry,0.5\nmean,dry,0.8\n");
    assert_eq!([warning_lines(&found, "merged_names"), warning_lines(&found, "summary_row")], [None, None]);
}

#[test]
fn a_merged_cell_applies_to_all_its_rows_and_a_date_matches_its_whole_day() {
    assert_eq!(case("merged-cells").advice(&[])["observations"], 4);
    let folder = Folder::new();
    let sheet = project("tests/data/tables/openpyxl_merged.xlsx");
    for (day, counts) in [("2026-01-30", [2, 0, 0]), ("2026-01-30 00:00:00", [2, 0, 0]), ("2026-01-31", [1, 1, 0])] {
        for reward in ["y", "z"] {
            let study = format!(
                "observations: {sheet}\nactions: {{ x: [1, 2, 3, 4] }}\nreward: {reward}\ntau: 1\nwhere: {{ day: {day} }}"
            );
            let advice = folder.write("study.yaml", study).advice(&[]);
            assert_eq!(["observations", "failed", "pending"].map(|key| advice[key].clone()), counts, "{day} {reward}");
        }
    }
}

#[test]
fn a_date_range_rejects_a_time_of_day() {
    let folder = Folder::new();
    let study = |from: &str| {
        format!(
            "observations: t.csv\nactions: {{ x: [1, 2] }}\nreward: y\ntau: 1\nwhere: {{ day: {{ from: '{from}' }} }}"
        )
    };
    folder.write("t.csv", "x,y,day\n1,2,2026-01-31 08:00\n").write("study.yaml", study("2026-01-31 00:00:00"));
    assert_eq!(folder.advice(&[])["observations"], 1);
    folder.write("study.yaml", study("2026-01-31 12:00")).run(&["suggest", "study.yaml"]).fails_with(&["a whole day"]);
}
