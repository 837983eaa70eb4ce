//! Runs the examples in the README and the docs, page by page, in a folder made by `robos-lab init`.
//!
//! A block whose opening line has `file=NAME` is saved under that name. Other `rhai`, `sh` and `python`
//! blocks are run, and a `text output` block must appear in what the one before it printed.
//! `sh checkout` blocks build or test the checkout itself, which `.ci/run` does. `rust` blocks are doctests.

use crate::common::*;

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
