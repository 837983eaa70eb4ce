//! `--append` and `--batch`.

use robos_lab::json;

use crate::common::*;

const STUDY: &str = "observations: trials.csv\nactions: { heat: [1.125], kind: ['=1+1', 'é, \"x\"'] }\ncontexts: { wet: [0, 1] }\nreward: y\ntau: 1\n";

fn with_sheet(sheet: impl AsRef<[u8]>) -> Folder {
    let folder = Folder::new();
    folder.write("study.yaml", STUDY).write("trials.csv", sheet);
    folder
}

fn append(folder: &Folder) -> Printed {
    folder.run(&["suggest", "study.yaml", "--count", "2", "--append"])
}

fn utf_16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn appended_rows_match_the_sheets_format_and_encoding() {
    let plain = ",1.125,'=1+1,,\n,1.125,\"é, \"\"x\"\"\",,\n";
    let cases: [(Vec<u8>, Vec<u8>); 5] = [
        ("À title\n\nnote,Heat,kind,y,wet\n".into(), plain.into()),
        ("°C,heat,kind,y,wet".into(), format!("\n{plain}").into()),
        ("\u{feff}note,heat,kind,y,wet\r".into(), plain.replace('\n', "\r").into()),
        (
            b"y;wet;heat;kind;\xb0C;\r\n0,5;1;2;old;;\r\n".into(),
            b";;1,1250;'=1+1;;\r\n;;1,1250;\"\xe9, \"\"x\"\"\";;\r\n".into(),
        ),
        (utf_16("\u{feff}heat\tkind\twet\ty\r\n"), utf_16("1.1250\t'=1+1\t\t\r\n1.1250\t\"é, \"\"x\"\"\"\t\t\r\n")),
    ];
    for (old, added) in cases {
        let folder = with_sheet(&old);
        folder.advice(&["--count", "2"]);
        assert_eq!(folder.bytes("trials.csv"), old);
        append(&folder).succeeds();
        let new = folder.bytes("trials.csv");
        assert_eq!(new, [old, added].concat(), "{}", String::from_utf8_lossy(&new));
        // Both actions are now pending, so there is nothing to append.
        assert_eq!(folder.advice(&["--append"])["pending"], 2);
        assert_eq!(folder.bytes("trials.csv"), new);
    }
}

#[test]
fn a_new_sheet_includes_given_contexts_and_where_columns() {
    let folder = Folder::new();
    folder.write("study.yaml", format!("{STUDY}where: {{ plate: 2, who: {{ not: trainee }} }}"));
    folder.advice(&["--append", "--given", "wet=1"]);
    assert_eq!(folder.text("trials.csv"), "heat,kind,wet,y,plate,who\n1.125,'=1+1,1,,2,\n");
    assert_eq!(folder.advice(&[])["pending"], 1);
    assert_contains(
        &append(folder.edit("study.yaml", "plate: 2", "plate: [2, 3]")).succeeds().err,
        &["fill in `plate`"],
    );
}

#[test]
fn appending_keeps_the_file_itself_and_marks_its_first_non_ascii_text_as_utf_8() {
    for (kind, mark) in [("e, ", ""), ("é, ", "\u{feff}")] {
        let folder = with_sheet("heat,kind,wet,y\n");
        folder.edit("study.yaml", "é, ", kind);
        folder.shell("mv trials.csv real.csv; ln -s real.csv trials.csv; ln real.csv hard; chmod 640 hard").succeeds();
        let identity = || folder.shell("readlink trials.csv; stat -c '%i %a %u %g' real.csv").succeeds().out;
        let before = identity();
        append(&folder).succeeds();
        assert_eq!(identity(), before);
        assert_eq!(folder.text("hard"), format!("{mark}heat,kind,wet,y\n1.125,'=1+1,,\n1.125,\"{kind}\"\"x\"\"\",,\n"));
    }
}

#[test]
fn files_are_written_through_symbolic_links_even_dangling_ones() {
    let folder = with_sheet("");
    folder.shell("rm trials.csv; mkdir far; ln -s far/t.csv trials.csv; ln -s far/b.csv batch.csv").succeeds();
    folder.advice(&["--append", "--batch", "batch.csv"]);
    assert_eq!(folder.text("far/t.csv"), folder.text("far/b.csv"));
    folder.shell("chmod 600 far/b.csv; robos-lab suggest study.yaml --batch batch.csv").succeeds();
    assert_eq!(folder.shell("readlink trials.csv batch.csv; stat -c %a far/b.csv").out, "far/t.csv\nfar/b.csv\n600\n");
}

#[test]
fn read_only_files_and_files_open_in_a_spreadsheet_are_not_changed() {
    let sheet = "heat,kind,wet,y\n";
    let cases = [
        ("chmod 444 trials.csv", "--append", "read-only"),
        ("chmod 444 other.csv", "--ranking other.csv", "read-only"),
        ("touch '.~lock.trials.csv#'", "--append", ".~lock.trials.csv#"),
        ("touch '~$trials.csv'", "--append", "open in a spreadsheet"),
        ("touch '~$other.csv'", "--batch other.csv", "open in a spreadsheet"),
    ];
    for (setup, flags, message) in cases {
        let folder = with_sheet(sheet);
        folder
            .write("other.csv", sheet)
            .shell(&format!("{setup}; robos-lab suggest study.yaml {flags}"))
            .fails_with(&[message]);
        assert_eq!([folder.text("trials.csv"), folder.text("other.csv")], [sheet; 2]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_write_that_fails_or_is_killed_leaves_no_half_row_and_no_temporary_file() {
    // The limit of 512 bytes falls within the new rows.
    let sheet = format!("{}\nheat,kind,wet,y\n", "x".repeat(485));
    for kind in ["e, ", "é, "] {
        let folder = with_sheet(&sheet);
        folder.edit("study.yaml", "é, ", kind);
        folder.shell("ulimit -f 1; robos-lab suggest study.yaml --count 2 --append").fails_with(&["only part"]);
        assert_eq!(folder.text("trials.csv"), sheet);
    }
    let folder = with_sheet(&sheet);
    assert_eq!(folder.shell("ulimit -c 0; ulimit -f 1; exec robos-lab suggest study.yaml --report r.html").code, None);
    assert_eq!(files(folder.path("")).len(), 2);
}

#[test]
fn a_workbook_does_not_record_when_it_was_written() {
    let folder = with_sheet("");
    folder.advice(&["--batch", "first.xlsx"]);
    std::thread::sleep(std::time::Duration::from_millis(2100));
    folder.advice(&["--batch", "second.xlsx"]);
    assert!(folder.bytes("first.xlsx") == folder.bytes("second.xlsx"));
}

#[test]
fn a_sheet_that_cannot_be_appended_to_is_left_unchanged() {
    let latin = with_sheet(b"heat,kind,wet,y,\xb0C\n");
    append(latin.edit("study.yaml", "=1+1", "τ")).fails_with(&["cannot add to trials.csv", "save it again as UTF-8"]);
    assert_eq!(latin.bytes("trials.csv"), b"heat,kind,wet,y,\xb0C\n");

    let folder = with_sheet("");
    folder.advice(&["--batch", "trials.xlsx"]);
    let workbook = folder.bytes("trials.xlsx");
    append(folder.edit("study.yaml", "trials.csv", "trials.xlsx")).fails_with(&["never rewritten", "--batch"]);
    folder.run(&["suggest", "study.yaml", "--batch", "trials.xlsx"]).fails_with(&["never written to"]);
    assert_eq!(folder.bytes("trials.xlsx"), workbook);
    append(folder.edit("study.yaml", "trials.xlsx", "new.xlsx")).fails_with(&["not a CSV file"]);
}

#[test]
fn a_batch_reads_back_as_pending_trials() {
    for name in ["batch.csv", "batch.xlsx"] {
        let folder = with_sheet("note;y;wet;kind;heat\n");
        folder.advice(&["--count", "2", "--batch", name]);
        let advice = folder.edit("study.yaml", "trials.csv", name).advice(&[]);
        assert_eq!((&advice["pending"], &advice["warnings"][0]["kind"]), (&json!(2), &json!("all_running")));
    }
}

#[test]
fn a_batch_file_is_overwritten_only_once_its_results_are_in_the_sheet() {
    let folder = with_sheet("y,wet,kind,heat\n");
    let write = || folder.run(&["suggest", "study.yaml", "--batch", "batch.csv"]);
    write().succeeds();
    write().succeeds();
    folder.edit("batch.csv", "\n,,", "\n7,1,");
    write().fails_with(&["results that the sheet lacks"]);
    folder.write("trials.csv", folder.text("batch.csv"));
    write().succeeds();
    folder.write("batch.csv", "my,own\n1,2\n");
    write().fails_with(&["not an earlier batch"]);
}

#[test]
fn recurring_decimals_are_written_rounded_and_read_back_as_the_same_action() {
    for (parameter, longest) in [("from: 0, to: 1, count: 30", 6), ("from: 0.01, to: 100, count: 9, scale: log", 6)] {
        let folder = Folder::new();
        folder.write(
            "study.yaml",
            format!("observations: trials.csv\nactions: {{ x: {{ {parameter} }} }}\nreward: y\ntau: 1"),
        );
        let out = folder.run(&["suggest", "study.yaml", "--count", "30", "--append", "--quiet"]).succeeds().out;
        let sheet = folder.text("trials.csv");
        assert!(sheet.lines().all(|line| line.len() <= longest + 1), "{sheet}");
        assert_contains(&out, &sheet.lines().skip(1).map(|line| line.trim_end_matches(',')).collect::<Vec<_>>());
        assert_eq!(folder.advice(&[])["warnings"][0]["kind"], "all_running");
    }
}
