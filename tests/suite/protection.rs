//! Output that must neither be lost silently nor destroy an input.

use crate::common::*;

const RESULTS: &str = r#"experiment(#{ environment: "synthetic", policies: "so", tau: 0.6, runs: 1, rounds: 2 })"#;

#[test]
fn a_script_does_not_overwrite_what_it_has_read() {
    let table = "x,c,y\na,0,1\nb,0,2\n";
    let recorded = r#"#{ name: "table", path: "t.csv", actions: "x", contexts: "c", reward: "y" }"#;
    let cases = [
        (String::new(), r#"report("s.rhai")"#),
        ("import \"part\";".to_owned(), r#"report("./part.rhai")"#),
        (r#"read_table("t.csv");"#.to_owned(), r#"save("t.csv")"#),
        (r#"read_table("t.csv");"#.to_owned(), r#"save("link.csv")"#),
        (r#"space(#{ x: #{ table: "t.csv" } });"#.to_owned(), r#"save("t.csv")"#),
        (format!("{};", RESULTS.replace("\"synthetic\"", recorded)), r#"save("t.csv")"#),
    ];
    for (read, write) in cases {
        let (folder, script) = (Folder::new(), format!("{read}\n{RESULTS}.{write};"));
        folder.write("s.rhai", &script).write("t.csv", table).write("part.rhai", "// empty");
        folder.shell("ln -s t.csv link.csv; robos-lab s.rhai --out .").fails_with(&["s.rhai:2", "is an input"]);
        assert_eq!(["s.rhai", "t.csv", "part.rhai"].map(|name| folder.text(name)), [&script, table, "// empty"]);
    }
    let folder = Folder::new();
    folder.write("s.rhai", format!(r#"let r = {RESULTS}; r.save("t.csv"); read_table("t.csv"); r.save("t.csv");"#));
    (0..2).for_each(|_| _ = folder.run(&["s.rhai", "--out", "."]).succeeds());
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_at_standard_output_is_an_error_and_a_closed_pipe_is_not() {
    let folder = with_sheet("actions: { x: [1, 2] }\nreward: y\ntau: 1", "x,y\n");
    folder.write("s.rhai", format!(r#"print(1); {RESULTS}.save("r.parquet");"#));
    for words in ["suggest study.yaml --json --append", "s.rhai", "schema", "list", "--help", "--version"] {
        folder.shell(&format!("robos-lab {words} > /dev/full")).fails_with(&["cannot write to standard output"]);
    }
    assert_eq!(folder.text("trials.csv"), "x,y\n");
    assert!(folder.path("results/r.parquet").exists());

    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert!(folder.command(&["suggest", "study.yaml"]).stdout(writer).status().unwrap().success());
}
