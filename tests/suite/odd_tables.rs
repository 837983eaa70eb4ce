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
