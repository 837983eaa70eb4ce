//! Tables as other tools write them.

use crate::common::*;

fn show(file: &str, columns: &str) -> Printed {
    let path = project(&format!("tests/data/tables/{file}"));
    Folder::new().script(&format!("let t = read_table({path:?}); for name in {columns} {{ print(t[name]); }}"))
}

#[test]
fn an_odd_parquet_column_spoils_no_other() {
    let out = show("pandas.parquet", r#"["z", "half", "kind", "price", "when"]"#).succeeds().out;
    assert_contains(
        &out,
        &["[0.0, 10.0, 20.0]\n[0.1, 0.2, ()]\n[\"a\", \"b\", \"a\"]\n[-1.25, (), 300.1]\n[\"2023-12-31 23:00:00 UTC\""],
    );
    assert_eq!(show("duckdb.parquet", r#"["x", "y"]"#).succeeds().out, "[0.1, 0.2]\n[1.5, 2.5]\n");
    for column in ["month", "took", "nested"] {
        show("pandas.parquet", &format!("[{column:?}]")).fails_with(&[&format!("`{column}` has a type")]);
    }
}

#[test]
fn a_formula_that_was_never_calculated_is_no_result() {
    for (file, column) in [("xlsxwriter.xlsx", "zeros"), ("openpyxl.xlsx", "formula")] {
        show(file, &format!("[{column:?}]")).fails_with(&["row 2", &format!("`{column}` has a formula"), "save it"]);
    }
    assert_eq!(show("xlsxwriter.xlsx", r#"["told"]"#).succeeds().out, "[0.0, 2.0, 4.0]\n");
}

#[test]
fn a_streamed_workbook_has_the_size_limit_too() {
    let folder = Folder::new();
    let zip = "import sys, zipfile\nwith zipfile.ZipFile(sys.stdout.buffer, 'w', zipfile.ZIP_DEFLATED, compresslevel=1) as z, z.open('a', 'w') as a:\n    for _ in range(513): a.write(bytes(1 << 20))";
    folder.write("z.py", zip).shell("python3 z.py | cat > t.xlsx").succeeds();
    folder.script(r#"read_table("t.xlsx");"#).fails_with(&["size limit of 512 MB"]);
}
