//! `robos-lab list`.

use crate::engine::{Declared, Plugin, Registry};
use crate::error::{Error, Result};
use crate::output::text::aligned;

pub fn text(registry: &Registry, name: Option<&str>) -> Result<String> {
    let (catalogues, mut sections) = (registry.catalogues(), Vec::new());
    for (kind, plugins) in &catalogues {
        let shown: Vec<String> = plugins
            .iter()
            .filter(|plugin| name.is_none_or(|name| plugin.name == name))
            .map(|plugin| describe(plugin))
            .collect();
        sections.extend((!shown.is_empty()).then(|| format!("{}\n\n{}", kind.to_uppercase(), shown.join("\n\n"))));
    }
    match name.filter(|_| sections.is_empty()) {
        Some(name) => Err(Error::unknown(
            "plugin",
            name,
            catalogues.iter().flat_map(|(_, plugins)| plugins).map(|plugin| &plugin.name),
        )),
        None => Ok(sections.join("\n\n")),
    }
}

fn describe(plugin: &Plugin) -> String {
    let row = |Declared { name: key, default, meaning, .. }: &Declared| {
        vec![if default.is_null() { format!("    {key}") } else { format!("    {key} = {default}") }, meaning.clone()]
    };
    let settings = aligned(&plugin.settings.iter().map(row).collect::<Vec<_>>(), 2);
    format!("{}: {}\n{settings}", plugin.name, plugin.description).trim_end().to_owned()
}
