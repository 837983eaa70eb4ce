//! Runs the examples in the README and the docs, page by page, in a folder made by `robos-lab init`.
//!
//! A block whose opening line has `file=NAME` is saved under that name. Other `rhai`, `sh` and `python`
//! blocks are run, and a `text output` block must appear in what the one before it printed.
//! `sh checkout` blocks build or test the checkout itself, which `.ci/run` does; only `cargo run` is followed
//! here. `rust` blocks are doctests.

use crate::common::*;

const RUN: &str = "cargo run --release --";

fn run_pages(with_python: bool) -> usize {
    let pages = files(project("docs")).into_iter().filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    let mut count = 0;
    for page in pages.chain([project("README.md").into()]) {
        let text = std::fs::read_to_string(&page).unwrap();
        let blocks: Vec<(&str, &str)> =
            text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')).collect();
        if blocks.iter().any(|block| block.0 == "python") != with_python {
            continue;
        }
        let (folder, mut last) = (Folder::new(), String::new());
        folder.run(&["init", "."]).succeeds();
        for (kind, code) in blocks {
            println!("{}:\n{code}", page.display());
            let printed = match (kind, kind.split_once(" file=")) {
                (_, Some((_, name))) => Err(folder.write(name, code)),
                ("rhai", _) => Ok(folder.write("scripts/example.rhai", code).run(&["scripts/example.rhai"])),
                ("python", _) => Ok(folder.write("example.py", code).shell("python3 example.py")),
                ("sh", _) => Ok(folder.shell(&format!(
                    "export CARGO_NET_OFFLINE=true CHECKOUT='{}'; unset CARGO_TARGET_DIR\n{code}",
                    project("")
                ))),
                ("sh checkout", _) if code.starts_with(RUN) => Ok(folder.shell(&code.replace(RUN, "robos-lab"))),
                ("text output", _) => {
                    assert_contains(&last, &code.lines().collect::<Vec<_>>());
                    Err(&folder)
                }
                ("text" | "rust" | "sh checkout" | "bibtex", _) => Err(&folder),
                _ => panic!("a block of the unknown kind {kind:?}"),
            };
            if let Ok(printed) = printed {
                (last, count) = (printed.succeeds().out, count + 1);
            }
        }
    }
    count
}

#[test]
fn examples_run() {
    assert!(run_pages(false) > 10);
}

#[test]
#[ignore = "needs the Python package, and those in tests/requirements.txt"]
fn python_examples_run() {
    assert!(run_pages(true) > 3);
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |line: &str| {
        let title = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        title.replace(|letter: char| !letter.is_alphanumeric() && !"-_".contains(letter), "")
    };
    for page in files(project("docs")).into_iter().chain([project("README.md").into()]) {
        let text = std::fs::read_to_string(&page).unwrap();
        let prose: String = text.split("```").step_by(2).collect();
        for link in
            prose.split("](").skip(1).filter_map(|rest| rest.split(')').next()).filter(|link| !link.starts_with("http"))
        {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target =
                std::fs::read_to_string(if file.is_empty() { page.clone() } else { page.with_file_name(file) });
            let has_heading = |text: String| {
                heading.is_empty() || text.lines().any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            assert!(target.is_ok_and(has_heading), "{}: {link}", page.display());
        }
    }
}
