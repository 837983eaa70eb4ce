//! Imports point one way: between layers, between folders, and between the files of a folder.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::common::*;

/// Each layer may name only those before it.
const LAYERS: [&str; 14] = [
    "math", "engine", "input", "design", "output", "figure", "results", "journal", "dylib", "builtin", "study",
    "script", "frontend", "cli",
];

/// A module or an item, by the segments of its path from the crate's root.
type Name = Vec<String>;

/// The code of each module, without comments and tests.
struct Sources(BTreeMap<Name, String>);

impl Sources {
    fn of_project() -> Self {
        let mut sources = Self(BTreeMap::new());
        sources.read(Path::new(&project("src")), &[]);
        sources
    }

    fn read(&mut self, folder: &Path, parent: &[String]) {
        for path in files(folder) {
            let stem = path.file_stem().unwrap().to_str().unwrap();
            let module = [parent, &[stem.to_owned()]].concat();
            if path.is_dir() {
                self.read(&path, &module);
            } else if path.extension().is_some_and(|ending| ending == "rs") && !["main", "tests"].contains(&stem) {
                let module = if ["mod", "lib"].contains(&stem) { parent.to_vec() } else { module };
                self.add(module, &std::fs::read_to_string(&path).unwrap());
            }
        }
    }

    fn add(&mut self, module: Name, text: &str) {
        let code = text.split("#[cfg(test)]").next().unwrap();
        let lines: Vec<&str> = code.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
        self.0.insert(module, lines.join("\n"));
    }

    /// What a module passes on with `pub use`, and the rest of its code.
    fn split(&self, module: &Name) -> (Vec<Name>, String) {
        let is_export = |statement: &&str| statement.trim_start().starts_with("pub use ");
        let (exports, rest): (Vec<&str>, Vec<&str>) = self.0[module].split_inclusive(';').partition(is_export);
        (paths(&exports.concat()), rest.concat())
    }

    /// The module that defines what `path` names from within `module`, or none for another crate's item.
    fn resolve(&self, module: &Name, path: &[String]) -> Option<Name> {
        let mut at = module.clone();
        for (position, segment) in path.iter().enumerate() {
            let child = [&at[..], std::slice::from_ref(segment)].concat();
            match segment.as_str() {
                "crate" => at.clear(),
                "super" => _ = at.pop(),
                "self" => {}
                _ if self.0.contains_key(&child) => at = child,
                _ if position == 0 || self.0[&at].contains(&format!("mod {segment};")) => return None,
                _ => {
                    let export = self.split(&at).0.into_iter().find(|export| export.last() == Some(segment));
                    return export.map_or(Some(at.clone()), |export| self.resolve(&at, &export));
                }
            }
        }
        Some(at)
    }

    /// Pairs of a module and another whose items it uses.
    fn imports(&self) -> BTreeSet<(Name, Name)> {
        let mut imports = BTreeSet::new();
        for module in self.0.keys() {
            let (exports, code) = self.split(module);
            let is_used_here = |export: &Name| !module.is_empty() && mentions(&code, export.last().unwrap());
            let used = paths(&code).into_iter().chain(exports.into_iter().filter(is_used_here));
            let targets = used.filter_map(|path| self.resolve(module, &path));
            imports.extend(targets.filter(|target| target != module).map(|target| (module.clone(), target)));
        }
        imports
    }

    /// The imports that lie on a circle among the files and folders of one folder.
    fn circles(&self) -> Vec<String> {
        let as_siblings = |(from, to): (Name, Name)| {
            let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
            let entry = |name: &Name| match name.get(..=shared) {
                Some(sibling) => sibling.join("/"),
                None => name.join("/") + "/mod.rs",
            };
            (entry(&from), entry(&to))
        };
        let links: BTreeSet<(String, String)> = self.imports().into_iter().map(as_siblings).collect();
        let leads_back = |(from, to): &&(String, String)| {
            let (mut reached, mut open) = (BTreeSet::new(), vec![to]);
            while let Some(at) = open.pop() {
                open.extend(links.iter().filter(|link| link.0 == *at && reached.insert(&link.1)).map(|link| &link.1));
            }
            reached.contains(from)
        };
        links.iter().filter(leads_back).map(|(from, to)| format!("{from} imports {to}")).collect()
    }
}

fn is_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// Whether the code uses an item of this name, and does not just declare one or call a method.
fn mentions(code: &str, name: &str) -> bool {
    code.match_indices(name).any(|(at, _)| {
        let (before, after) = (&code[..at], &code[at + name.len()..]);
        let is_whole = !before.ends_with(is_word) && !after.starts_with(is_word);
        is_whole && !["mod ", "fn ", "."].iter().any(|lead| before.ends_with(lead))
    })
}

/// Every path of two segments or more, with groups such as `a::{b, c}` spelt out.
fn paths(code: &str) -> Vec<Name> {
    let (mut found, mut groups, mut rest) = (Vec::new(), Vec::<Name>::new(), code);
    let mut path = Name::new();
    while let Some(letter) = rest.chars().next() {
        let word = &rest[..rest.find(|letter| !is_word(letter)).unwrap_or(rest.len())];
        rest = &rest[word.len().max(letter.len_utf8())..];
        if word.is_empty() {
            if letter == '}' {
                groups.pop();
            }
            path = groups.last().cloned().unwrap_or_default();
            continue;
        }
        path.push(word.to_owned());
        if rest.starts_with("::{") {
            groups.push(path.clone());
        } else if let Some(after) = rest.strip_prefix("::").filter(|after| after.starts_with(is_word)) {
            rest = after;
        } else if path.len() > 1 {
            found.push(path.clone());
        }
    }
    found
}

#[test]
fn no_layer_imports_a_later_one() {
    let rank = |module: &Name| LAYERS.iter().position(|layer| module.first().is_some_and(|first| first == layer));
    let imports = Sources::of_project().imports();
    assert!(imports.len() > 500);
    for (from, to) in imports {
        assert!(rank(&from).is_none() || rank(&from) >= rank(&to), "{from:?} imports {to:?}");
    }
}

#[test]
fn python_imports_neither_scripts_nor_the_command_line() {
    let mut sources = Sources(BTreeMap::new());
    sources.read(Path::new(&project("plugins/python/src")), &[]);
    let used: Vec<Name> = sources.0.values().flat_map(|code| paths(code)).filter(|path| path[0] == "crate").collect();
    assert!(used.iter().any(|path| path[1] == "frontend"));
    for path in used {
        assert!(!["script", "cli"].contains(&path[1].as_str()), "{path:?}");
    }
}

#[test]
fn no_files_or_folders_import_one_another() {
    let circles = Sources::of_project().circles();
    assert!(circles.is_empty(), "{circles:#?}");
}

#[test]
fn a_circle_is_found_through_groups_exports_and_paths_in_code() {
    let circles = |last: &str| {
        let mut sources = Sources(BTreeMap::new());
        for (module, code) in [
            ("", "mod room;"),
            ("room", "mod a; mod b; mod c;\npub use a::First;\npub use b::{Second, Third};"),
            ("room/a", "use super::{\n    Second, Third,\n};"),
            ("room/b", "fn call() { crate::room::c::work::<u8>() }"),
            ("room/c", last),
        ] {
            sources.add(module.split_terminator('/').map(str::to_owned).collect(), code);
        }
        sources.circles()
    };
    assert_eq!(
        circles("use super::First;"),
        ["room/a imports room/b", "room/b imports room/c", "room/c imports room/a"]
    );
    assert!(circles("// use super::First;\nuse std::fmt;").is_empty());
}

/// The test is that this compiles. The outside copies then offer the same names as the built-in ones.
#[test]
fn the_built_in_policies_compile_against_the_public_interface_alone() {
    let refusal = crate::built_in_policies::register(&mut robos_lab::Registry::builtin()).unwrap_err();
    assert_contains(&refusal.to_string(), &["`robos` is already taken"]);
}

#[test]
fn no_file_is_a_link_which_a_clone_on_windows_would_turn_into_text() {
    let mut open: Vec<std::path::PathBuf> =
        [".ci", "datasets", "docs", "plugins", "scripts", "src", "tests"].map(|name| project(name).into()).to_vec();
    while let Some(path) = open.pop() {
        assert!(!Path::is_symlink(&path), "{}", path.display());
        open.extend(files(&path));
    }
}
