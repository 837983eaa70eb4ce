//! `suggest`, `window` and `predict`.

use std::path::Path;

use serde::Serialize;
use serde_json::json;

use super::arguments::{Prediction, Question, Suggestion, WindowRequest};
use super::spinner::Spinner;
use crate::engine::Registry;
use crate::error::{Result, ensure};
use crate::input::{Record, Table};
use crate::output::{self, Remark};
use crate::study::{self, Draft, Reply, Request, Spec};

pub fn suggest(asked: Suggestion, registry: &Registry) -> Result<()> {
    let Suggestion { question, count, append, batch, report, ranking } = asked;
    answer(
        &Request { count: count.into(), is_window: false, report, ranking, batch, appends: append },
        &question,
        registry,
    )
}

pub fn window(asked: WindowRequest, registry: &Registry) -> Result<()> {
    let WindowRequest { question, count, append, batch, report } = asked;
    answer(
        &Request { count: count.into(), is_window: true, report, ranking: None, batch, appends: append },
        &question,
        registry,
    )
}

fn answer(request: &Request, question: &Question, registry: &Registry) -> Result<()> {
    let spinner = Spinner::start("reading the study", question.quiet);
    let study = Spec::new(&Draft::load(&question.study)?, &question.given, registry)?;
    let show = |reply, _: &_| show(&reply, question, &spinner);
    request.answer(&study, registry, &|stage| spinner.show(stage), show, |line| output::warn(&line))
}

pub fn predict(Prediction { question, values, table }: Prediction, registry: &Registry) -> Result<()> {
    let spinner = Spinner::start("reading the study", question.quiet);
    let draft = Draft::load(&question.study)?;
    let values: Record = values.into_iter().map(|(name, value)| (name, value.as_str().into())).collect();
    let (action, given) = draft.split_given(values);
    let study = Spec::new(&draft, &[given, question.given.clone()].concat(), registry)?;
    study.check_action_columns(&action)?;
    let asked = match &table {
        Some(path) => {
            let names: Vec<&str> = study.actions.dimensions().iter().map(|axis| axis.name.as_str()).collect();
            let table = Table::read(path, None, &names)?;
            ensure!(
                names.iter().any(|name| table.has(name)),
                "{} has no column for any parameter; put one of {} in its header",
                path.display(),
                names.join(", ")
            );
            table.with_cells(&action)?
        }
        None => Table::of_records(Path::new("the action"), &[action]),
    };
    show(&study::predict(&study, registry, &asked, &|stage| spinner.show(stage))?, &question, &spinner);
    Ok(())
}

fn show(reply: &Reply<impl Serialize>, question: &Question, spinner: &Spinner) {
    spinner.stop();
    let text = if question.verbose { &reply.verbose } else { &reply.text };
    output::print(if question.json { json!(reply.data).to_string() } else { text.clone() }.trim_end());
    reply.notes.iter().for_each(|note| output::warn(&Remark::Note.line(note)));
    reply.warnings.iter().for_each(|warning| output::warn(&Remark::Warning.line(warning)));
}
