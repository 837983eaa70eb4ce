//! Result files, and reshaping of results.

use robos_lab::{Results, json};

use crate::common::*;

const VERSION_ONE_COLUMNS: [&str; 19] = [
    "policy",
    "run",
    "round",
    "action_index",
    "context_index",
    "x_dose",
    "c_carbs",
    "observation",
    "tau",
    "beta",
    "shift",
    "score",
    "status",
    "expected_reward",
    "true_fragility",
    "lenient_regret",
    "rs_regret",
    "cum_lenient_regret",
    "cum_rs_regret",
];

#[test]
fn results_round_trip_through_parquet() {
    let (folder, results) = (
        Folder::new(),
        run(&insulin(json!({ "policies": ["so", "robos"], "trace": true, "rounds": 12_000, "runs": 6 }))),
    );
    results.save(folder.path("deep/r.parquet")).unwrap();
    let loaded = folder.results("deep/r.parquet");
    assert!(loaded.frame().equals_missing(results.frame()));
    assert!(loaded.metadata() == results.metadata());
    assert_eq!(loaded.frame().get_column_names()[..19], VERSION_ONE_COLUMNS);
    assert_eq!(files(folder.path("deep")).len(), 1);
    let settings = &loaded.metadata()["experiments"][0]["settings"];
    assert_eq!(loaded.metadata()["format_version"], 1);
    assert_eq!(settings["model"]["beta"], 2.0);
    assert_eq!(settings["environment"]["patient"], "adolescent#001");
}

#[test]
fn a_file_of_format_version_one_opens() {
    let results = Results::load(project("tests/data/v1/results.parquet")).unwrap();
    assert_eq!(results.frame().get_column_names()[..19], VERSION_ONE_COLUMNS);
    let folder = Folder::new();
    results.save(folder.path("r.csv")).unwrap();
    assert_eq!(folder.bytes("r.csv"), std::fs::read(project("tests/data/v1/results.csv")).unwrap());
    folder
        .write("old.parquet", std::fs::read(project("tests/data/v1/results.parquet")).unwrap())
        .run(&["report", "old.parquet"])
        .succeeds();
    assert_contains(
        &folder.text("old.html"),
        &["paired difference", "experiment(#{", "The insulin problem is a simulation"],
    );
    folder.script(r#"load_results("old.parquet").report("old.html");"#).succeeds();
    assert_contains(&folder.text("results/old.html"), &["The insulin problem is a simulation"]);
}

#[test]
fn newer_truncated_and_empty_files_are_rejected_with_their_name() {
    let (folder, good) = (Folder::new(), std::fs::read(project("tests/data/v1/results.parquet")).unwrap());
    let mut newer = good.clone();
    let at = good.windows(18).position(|window| window == b"\"format_version\":1").unwrap();
    newer[at + 17] = b'9';
    folder.write("a.parquet", newer).run(&["report", "a.parquet"]).fails_with(&["a.parquet", "version 9", "upgrade"]);
    folder
        .write("a.parquet", &good[..good.len() / 2])
        .run(&["report", "a.parquet"])
        .fails_with(&["a.parquet", "Parquet"]);
    folder.write("a.parquet", "").run(&["report", "a.parquet"]).fails_with(&["a.parquet"]);
}

/// The version 1 file with one edit to its metadata, padded with spaces so that the footer keeps its length.
fn edited_version_one(from: &str, to: &str) -> Vec<u8> {
    let mut bytes = std::fs::read(project("tests/data/v1/results.parquet")).unwrap();
    let at = bytes.windows(from.len()).position(|window| window == from.as_bytes()).unwrap();
    bytes[at..at + from.len()].copy_from_slice(format!("{to:0$}", from.len()).as_bytes());
    bytes
}

#[test]
fn damaged_metadata_is_rejected_but_a_newer_version_is_named_first() {
    let folder = Folder::new();
    for (from, to, message) in [
        (r#""format_version":1"#, r#""format_version":?"#, "damaged"),
        (r#""format_version":1"#, r#""other":1"#, "damaged"),
        (r#""sweeps":["step"]"#, r#""sweeps":7"#, "damaged"),
        (r#""label":"robos""#, r#""label":[]"#, "damaged"),
        (r#"1,"program_version":"0.1.0""#, r#"9,"program_version":[]"#, "upgrade"),
    ] {
        folder.write("a.parquet", edited_version_one(from, to));
        folder.run(&["report", "a.parquet"]).fails_with(&["a.parquet", message]);
    }
}

#[test]
fn unknown_metadata_keys_and_the_order_of_keys_survive() {
    let folder = Folder::new();
    for key in ["program_version", "surface", "rewards", "sees_true_shift"] {
        let (known, unknown) = (format!("\"{key}\":"), format!("\"{}\":", key.to_uppercase()));
        folder.write("a.parquet", edited_version_one(&known, &unknown));
        let source = r#"concat([load_results("a.parquet").with_column("step", 1)]).save("b.parquet");"#;
        folder.script(source).succeeds();
        let [before, after] =
            ["a.parquet", "results/b.parquet"].map(|name| folder.results(name).metadata().to_string());
        assert_contains(&after, &[&unknown]);
        assert_eq!(before, after);
    }
}

#[test]
fn metadata_keys_are_written_in_a_fixed_order() {
    let results = run(&synthetic(json!({ "policies": ["so"], "rounds": 2, "runs": 1 })));
    let keys = |value: &serde_json::Value| value.as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    let experiment = &results.metadata()["experiments"][0];
    assert_eq!(keys(results.metadata()), ["format_version", "program_version", "script", "sweeps", "experiments"]);
    assert_eq!(keys(experiment), ["settings", "columns", "surface"]);
    assert_eq!(keys(&experiment["surface"]), ["actions", "contexts", "rewards", "reference", "actual"]);
}

#[test]
fn a_summary_with_a_sweep_column_opens() {
    let folder = Folder::new();
    let source = r#"experiment(#{ environment: "synthetic", policies: ["so"], tau: 0.6, rounds: 2, runs: 2 })
        .summary().with_column("level", 1).save("s.parquet");"#;
    folder.script(source).succeeds();
    assert_eq!(folder.results("results/s.parquet").metadata().get("experiments"), Some(&json!(null)));
}

#[test]
fn text_in_csv_cannot_become_a_formula() {
    let folder = Folder::new();
    let source = r#"experiment(#{ environment: "synthetic", policies: [policy("so", #{ label: "=1+1, \"x\"" })], tau: -1, rounds: 1, runs: 1 })
        .with_column("@note", " -2+3").save("r.csv");"#;
    folder.script(source).succeeds();
    assert_contains(
        &folder.text("results/r.csv"),
        &[",'@note\n", "\n\"'=1+1, \"\"x\"\"\",0,1,", ",-1.0,", ",' -2+3\n"],
    );
}

#[test]
fn sweeps_are_summarised_per_setting_with_runs_as_the_samples() {
    let folder = Folder::new();
    let source = r#"let parts = [];
        for tau in [0.5, 1] {
            parts.push(experiment(#{ environment: "synthetic", policies: ["so", "robos"], tau: tau, rounds: 6, runs: 4 }).with_column("level", tau));
        }
        parts[0] = parts[0].with_column("note", "first");
        concat(parts).save("all.parquet");
        let all = load_results("all.parquet");
        all.summary().save("summary.parquet");
        all.summarise("observation", "policy").save("pooled.parquet");
        print([all.len(), all.filter("level", 1).filter("round", [1, 2]).len(), all.filter("note", ()).len(), all.summary().column("level")]);"#;
    assert_eq!(folder.script(source).succeeds().out, "[96, 16, 48, [0.5, 0.5, 1.0, 1.0]]\n");
    let [all, summary, pooled] =
        ["all", "summary", "pooled"].map(|name| folder.results(&format!("results/{name}.parquet")));
    for (line, runs) in finals(&all, "cum_rs_regret").chunks(4).enumerate() {
        assert_close(summary.numbers("cum_rs_regret").unwrap()[line], mean(runs), 1e-12);
        assert_close(summary.numbers("cum_rs_regret_se").unwrap()[line], standard_error(runs), 1e-12);
    }
    let by_run: Vec<f64> = all.numbers("observation").unwrap().chunks(6).map(mean).collect();
    assert_close(pooled.numbers("se").unwrap()[0], standard_error(&[&by_run[..4], &by_run[8..12]].concat()), 1e-12);
    folder.script(r#"load_results("all.parquet").column("scor")"#).fails_with(&["did you mean `score`"]);
}

#[test]
#[ignore = "needs the packages in tests/requirements.txt"]
fn numpy_scipy_and_cvxpy_make_the_same_choices() {
    let folder = Folder::new();
    folder.write(
        "traced.rhai",
        std::fs::read_to_string(project("scripts/drift_decay.rhai"))
            .unwrap()
            .replace("tau: -10,", "tau: -10, trace: true,"),
    );
    folder.run(&["traced.rhai", "--set", "runs=1", "--set", "rounds=40"]).succeeds();
    let out = folder
        .shell(&format!("python3 '{}' replay results/drift_decay.parquet", project("tests/bench/baseline.py")))
        .succeeds()
        .out;
    assert_contains(&out, &["\"rounds\": 240, \"agreed\": 240"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_quota_error_at_fsync_keeps_the_old_file_and_the_journal() {
    let folder = Folder::new();
    folder.write(
        "s.rhai",
        r#"experiment(#{ environment: "synthetic", policies: "so", tau: 0.6, runs: 1 }).save("r.parquet");"#,
    );
    folder
        .write("quota.c", "#include <errno.h>\nint fsync(int file) { errno = EDQUOT; return -1; }")
        .write("results/r.parquet", "old");
    folder
        .shell("cc -shared -fPIC quota.c -o quota.so && LD_PRELOAD=$PWD/quota.so robos-lab s.rhai --resume")
        .fails_with(&["r.parquet", "quota"]);
    assert_eq!(folder.text("results/r.parquet"), "old");
    assert!(!files(folder.path("results/s.journal")).is_empty());

    // Expensive evaluations are synced to disk however quickly they finish.
    let expensive = r#"environment("command", #{ program: ["sh", "sim.sh"], actions: [0], contexts: [0] })"#;
    folder.write("paid.rhai", folder.text("s.rhai").replace("\"synthetic\"", expensive));
    folder.write("sim.sh", r#"while read -r request; do echo '{"reward": 1}'; done"#);
    folder.shell("LD_PRELOAD=$PWD/quota.so robos-lab paid.rhai").fails_with(&["journal", "quota"]);
}

#[test]
#[ignore = "needs the packages in tests/requirements.txt"]
fn pandas_can_filter_and_pyarrow_can_sort_on_text_columns() {
    let folder = Folder::new();
    folder.script(r#"experiment(#{ environment: "synthetic", policies: ["so", "robos"], tau: 0.6, runs: 1, rounds: 3 }).save("r.parquet");"#).succeeds();
    let check = "import pandas, pyarrow.parquet as pq\ntable = pq.read_table('results/r.parquet')\n\
        print(table.schema.field('policy').type, table.sort_by('policy')['policy'][0], end=' ')\n\
        print(len(pandas.read_parquet('results/r.parquet', filters=[('policy', '==', 'so')])))";
    assert_eq!(folder.write("check.py", check).shell("python3 check.py").succeeds().out.trim(), "large_string robos 3");
}

#[test]
#[cfg(target_os = "linux")]
fn writes_lost_on_close_do_not_overwrite_the_old_file() {
    let folder = Folder::new();
    let shim = "#include <unistd.h>\n#include <sys/syscall.h>\n\
        int close(int file) { if (lseek(file, 0, SEEK_CUR) > 0) ftruncate(file, 0); return syscall(SYS_close, file); }";
    folder.write(
        "s.rhai",
        r#"experiment(#{ environment: "synthetic", policies: "so", tau: 0.6, runs: 1 }).save("r.parquet");"#,
    );
    folder.write("drop.c", shim).write("results/r.parquet", "old");
    folder
        .shell("cc -shared -fPIC drop.c -o drop.so && LD_PRELOAD=$PWD/drop.so robos-lab s.rhai")
        .fails_with(&["r.parquet", "kept 0 of"]);
    assert_eq!(folder.text("results/r.parquet"), "old");
}

#[test]
fn concat_separates_different_experiments_and_pools_replicates() {
    let joined = |parts: &str| {
        let source = format!(
            r#"fn e(changes) {{ experiment(#{{ environment: "synthetic", policies: ["so"], tau: 0.5, rounds: 3, runs: 2 }} + changes) }}
            let all = {parts}; print(all.summary().column("runs")); all.report("r.html");
            if "experiment" in all.columns() {{ print(all.summary().column("experiment")); }}"#
        );
        Folder::new().script(&source).succeeds()
    };
    for (parts, expected, setting) in [
        ("concat([e(#{}), e(#{ tau: 0.6 }), e(#{ seed: 2 })])", "[4, 2]\n[1, 2]\n", "`tau`"),
        ("concat([concat([e(#{}), e(#{ rounds: 4 })]), e(#{ rounds: 5 })])", "[2, 2, 2]\n[1, 2, 3]\n", "`rounds`"),
        ("concat([1, 2].map(|k| e(#{ tau: |t| k })))", "[2, 2]\n[1, 2]\n", "`tau`"),
        (
            r#"concat([1, 2].map(|k| e(#{ policies: policy("drbo", #{ radius: k }) })))"#,
            "[2, 2]\n[1, 2]\n",
            "drbo.radius",
        ),
    ] {
        let printed = joined(parts);
        assert_eq!(printed.out, expected, "{parts}: {}{}", printed.out, printed.err);
        assert!(printed.err.contains(setting), "{parts}: {}{}", printed.out, printed.err);
    }
    for (parts, expected) in [
        ("concat([e(#{}), e(#{ seed: 2, runs: 3 })])", "[5]\n"),
        (r#"concat([e(#{}), e(#{ seed: 2, policies: ["so", "wrbo"] })])"#, "[4, 2]\n"),
        (r#"concat([1, 2].map(|k| e(#{ tau: k }).with_column("tau", k)))"#, "[2, 2]\n"),
        (r#"concat([1, 2].map(|k| e(#{ tau: k }).with_column("policy", `so ${k}`)))"#, "[2, 2]\n"),
    ] {
        let printed = joined(parts);
        assert_eq!(printed.out, expected, "{parts}: {}{}", printed.out, printed.err);
        assert!(!printed.err.contains("test.rhai"), "{parts}: {}{}", printed.out, printed.err);
    }
    assert_contains(&joined(r#"e(#{}).with_column("shift", 3)"#).err, &["test.rhai:2", "`shift`"]);
}

#[test]
#[ignore = "needs pdfLaTeX and pdftotext"]
fn pdflatex_sets_a_table_with_any_label() {
    let blocks = [0xa1..0x250, 0x370..0x460, 0x1e00..0x1f00, 0x2010..0x2300];
    let letters: Vec<char> = blocks.into_iter().flatten().filter_map(char::from_u32).collect();
    let mut labels = vec!["CO₂ h⁻¹ ∆T 5 ℃ né 中".to_owned()];
    labels.extend(letters.chunks(20).map(String::from_iter));
    let policies: Vec<String> =
        labels.iter().map(|label| format!(r#"policy("so", #{{ label: {} }})"#, json!(label))).collect();
    let folder = Folder::new();
    let settings =
        format!(r#"environment: "synthetic", tau: 0.6, runs: 1, rounds: 1, policies: [{}]"#, policies.join(", "));
    folder.script(&format!(r#"experiment(#{{ {settings} }}).summary().save("t.tex");"#)).succeeds();
    let rules = r"\let\toprule\hline\let\midrule\hline\let\bottomrule\hline";
    folder.write(
        "d.tex",
        format!(r"\documentclass{{article}}{rules}\begin{{document}}\input{{results/t}}\end{{document}}"),
    );
    let text = folder.shell("pdflatex -halt-on-error d.tex >&2; pdftotext -layout d.pdf -").succeeds().out;
    assert_contains(&text.replace(' ', ""), &["CO2h−1∆T5", "[U+4E2D]"]);
}
