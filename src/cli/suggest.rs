//! `robos-lab suggest`.

use std::path::{Path, PathBuf};

use crate::engine::Registry;
use crate::error::{Result, ensure};
use crate::output;
use crate::study::{Advice, Compromise, Study, Warning, write_ranking, write_report};

pub struct Request {
    pub count: usize,
    pub json: bool,
    pub report: Option<PathBuf>,
    pub ranking: Option<PathBuf>,
}

/// `sides` is what [`Study::load`] gave.
pub fn run(sides: &[Study], registry: &Registry, request: &Request) -> Result<()> {
    let [study] = sides else {
        ensure!(
            request.report.is_none(),
            "--report draws fragility against one tau; leave it out, or keep one goal with one side"
        );
        let advice = Compromise::new(sides, registry, request.count)?;
        show(&sides[0], &if request.json { advice.json().to_string() } else { advice.to_string() }, &advice.warnings);
        return write(request.ranking.as_deref(), |path| advice.write_ranking(path));
    };
    let advice = Advice::checked(study, registry, request.count)?;
    show(study, &if request.json { advice.json().to_string() } else { advice.to_string() }, &advice.warnings);
    write(request.ranking.as_deref(), |path| write_ranking(&advice, registry, path))?;
    write(request.report.as_deref(), |path| write_report(&advice, registry, path))
}

fn show(study: &Study, text: &str, warnings: &[Warning]) {
    output::print(text.trim_end());
    study.model().notes().for_each(|note| output::warn(&format!("note: {note}")));
    warnings.iter().for_each(|warning| output::warn(&format!("warning: {}", warning.text)));
}

fn write(path: Option<&Path>, writer: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let Some(path) = path else { return Ok(()) };
    writer(path)?;
    output::warn(&format!("wrote {}", path.display()));
    Ok(())
}
