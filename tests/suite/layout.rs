//! Imports point one way.

use std::path::{Path, PathBuf};

use crate::common::*;

/// Each layer may name only those before it.
const LAYERS: [&str; 9] = ["math", "engine", "input", "results", "dylib", "builtin", "study", "script", "cli"];

fn sources(folder: &Path) -> Vec<PathBuf> {
    files(folder).into_iter().flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

#[test]
fn no_layer_imports_a_later_one() {
    for (rank, layer) in LAYERS.iter().enumerate() {
        let paths = sources(Path::new(&project(&format!("src/{layer}"))));
        assert!(!paths.is_empty());
        for path in paths {
            let text = std::fs::read_to_string(&path).unwrap();
            let imports = text.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
                Some(group) => group.split('}').next().unwrap().split(',').map(str::trim).collect(),
                None => vec![rest.split([':', ';']).next().unwrap()],
            });
            for import in imports {
                assert!(!LAYERS[rank + 1..].contains(&import), "{} imports {import}", path.display());
            }
        }
    }
}
