//! Checks that there are no import cycles between layers, between folders, or between the files of a folder.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::common::*;

/// Each layer may import only the layers before it.
const LAYERS: [&str; 16] = [
    "math",
    "expression",
    "engine",
    "input",
    "design",
    "output",
    "figure",
    "results",
    "journal",
    "dylib",
    "simulator",
    "builtin",
    "study",
    "script",
    "frontend",
    "cli",
];

/// The path of a module or item from the crate root, as segments.
type ItemPath = Vec<String>;

/// The code of each module, without comments and tests.
struct Sources(BTreeMap<ItemPath, String>);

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
            } else if path.extension().is_some_and(|extension| extension == "rs") && !["main", "tests"].contains(&stem)
            {
                let module = if ["mod", "lib"].contains(&stem) { parent.to_vec() } else { module };
                self.add(module, &std::fs::read_to_string(&path).unwrap());
            }
        }
    }

    fn add(&mut self, module: ItemPath, text: &str) {
        let code = text.split("#[cfg(test)]").next().unwrap();
        let lines: Vec<&str> = code.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
        self.0.insert(module, lines.join("\n"));
    }

    /// The paths that a module re-exports with `pub use`, and the rest of its code.
    fn split(&self, module: &ItemPath) -> (Vec<ItemPath>, String) {
        let is_export = |statement: &&str| statement.trim_start().starts_with("pub use ");
        let (exports, rest): (Vec<&str>, Vec<&str>) = self.0[module].split_inclusive(';').partition(is_export);
        (paths(&exports.concat()), rest.concat())
    }

    /// The module that defines the item at `path`, as seen from `module`, or `None` for another crate's item.
    fn resolve(&self, module: &ItemPath, path: &[String]) -> Option<ItemPath> {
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

    /// Every pair of an importing module and the module that it imports from.
    fn imports(&self) -> BTreeSet<(ItemPath, ItemPath)> {
        let mut imports = BTreeSet::new();
        for module in self.0.keys() {
            let (exports, code) = self.split(module);
            let is_used_here = |export: &ItemPath| !module.is_empty() && mentions(&code, export.last().unwrap());
            let used = paths(&code).into_iter().chain(exports.into_iter().filter(is_used_here));
            let targets = used.filter_map(|path| self.resolve(module, &path));
            imports.extend(targets.filter(|target| target != module).map(|target| (module.clone(), target)));
        }
        imports
    }

    /// The imports that are part of a cycle among sibling files and folders.
    fn cycles(&self) -> Vec<String> {
        let as_siblings = |(from, to): (ItemPath, ItemPath)| {
            let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
            let entry = |name: &ItemPath| match name.get(..=shared) {
                Some(sibling) => sibling.join("/"),
                None => name.join("/") + "/mod.rs",
            };
            (entry(&from), entry(&to))
        };
        let links: BTreeSet<(String, String)> = self.imports().into_iter().map(as_siblings).collect();
        let is_in_cycle = |(from, to): &&(String, String)| {
            let (mut reached, mut stack) = (BTreeSet::new(), vec![to]);
            while let Some(at) = stack.pop() {
                stack.extend(links.iter().filter(|link| link.0 == *at && reached.insert(&link.1)).map(|link| &link.1));
            }
            reached.contains(from)
        };
        links.iter().filter(is_in_cycle).map(|(from, to)| format!("{from} imports {to}")).collect()
    }
}

fn is_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// Whether the code uses an item called `name`, ignoring declarations and method calls.
fn mentions(code: &str, name: &str) -> bool {
    code.match_indices(name).any(|(at, _)| {
        let (before, after) = (&code[..at], &code[at + name.len()..]);
        let is_whole = !before.ends_with(is_word) && !after.starts_with(is_word);
        is_whole && !["mod ", "fn ", "."].iter().any(|prefix| before.ends_with(prefix))
    })
}

/// Every path of two or more segments, with groups such as `a::{b, c}` expanded.
fn paths(code: &str) -> Vec<ItemPath> {
    let (mut found, mut groups, mut rest) = (Vec::new(), Vec::<ItemPath>::new(), code);
    let mut path = ItemPath::new();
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
    let rank = |module: &ItemPath| LAYERS.iter().position(|layer| module.first().is_some_and(|first| first == layer));
    let imports = Sources::of_project().imports();
    assert!(imports.len() > 500);
    for (from, to) in imports {
        assert!(rank(&from).is_none() || rank(&from) >= rank(&to), "{from:?} imports {to:?}");
    }
}

#[test]
fn the_gaussian_process_is_used_only_through_the_surrogate_traits() {
    let is_gp = |module: &ItemPath| module.join("/").starts_with("math/gp");
    let imports = Sources::of_project().imports().into_iter().filter(|(from, to)| is_gp(to) && !is_gp(from));
    let imports: Vec<String> = imports.map(|(from, to)| format!("{} {}", from.join("/"), to.join("/"))).collect();
    let constructors = ["engine/regret/bounds math/gp/model", "engine/settings/model math/gp/model"];
    // The classifier of failures is a model of its own, whichever surrogate models the results.
    assert_eq!(imports[0], "engine/decision/failures math/gp/classifier");
    assert_eq!(imports[1..], constructors);
}

#[test]
fn python_bindings_import_neither_script_nor_cli() {
    let mut sources = Sources(BTreeMap::new());
    sources.read(Path::new(&project("plugins/python/src")), &[]);
    let used: Vec<ItemPath> =
        sources.0.values().flat_map(|code| paths(code)).filter(|path| path[0] == "crate").collect();
    assert!(used.iter().any(|path| path[1] == "frontend"));
    for path in used {
        assert!(!["script", "cli"].contains(&path[1].as_str()), "{path:?}");
    }
}

#[test]
fn there_are_no_import_cycles() {
    let cycles = Sources::of_project().cycles();
    assert!(cycles.is_empty(), "{cycles:#?}");
}

#[test]
fn cycles_are_detected_through_use_groups_re_exports_and_inline_paths() {
    let cycles = |last: &str| {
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
        sources.cycles()
    };
    assert_eq!(
        cycles("use super::First;"),
        ["room/a imports room/b", "room/b imports room/c", "room/c imports room/a"]
    );
    assert!(cycles("// use super::First;\nuse std::fmt;").is_empty());
}

/// The main check is that this compiles. The copies compiled here then clash by name with the built-in policies.
#[test]
fn the_built_in_policies_compile_against_the_public_interface_alone() {
    let error = crate::built_in_policies::register(&mut robos_lab::Registry::builtin()).unwrap_err();
    assert_contains(&error.to_string(), &["`robos` is already taken"]);
}

#[test]
fn there_are_no_symlinks_because_windows_checks_them_out_as_text() {
    let mut stack: Vec<std::path::PathBuf> =
        [".ci", "datasets", "docs", "plugins", "scripts", "src", "tests"].map(|name| project(name).into()).to_vec();
    while let Some(path) = stack.pop() {
        assert!(!Path::is_symlink(&path), "{}", path.display());
        stack.extend(files(&path));
    }
}
