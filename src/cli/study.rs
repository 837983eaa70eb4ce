//! `suggest`, `window`, `optimize` and `predict`.

use std::fs::{File, TryLockError};
use std::path::Path;

use serde::Serialize;
use serde_json::json;

use super::arguments::{Prediction, Question, Suggestion, Unattended, WindowRequest};
use super::spinner::Spinner;
use crate::engine::Registry;
use crate::error::{Error, Result, ensure};
use crate::frontend::Terminal;
use crate::input::{Record, Table};
use crate::output::{self, Remark};
use crate::study::{self, Draft, Optimisation, Reply, Request, SimulatorWorker, Spec};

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
    advise(request, &study, question, registry, &spinner)
}

fn advise(request: &Request, study: &Spec, question: &Question, registry: &Registry, spinner: &Spinner) -> Result<()> {
    let show = |reply, _: &_| show(&reply, question, spinner);
    request.answer(study, registry, &|stage| spinner.show(stage), show, |line| output::warn(&line))
}

pub fn optimize(Unattended { trials, jobs, report, question }: Unattended, registry: &Registry) -> Result<()> {
    let draft = Draft::load(&question.study)?;
    let study = Spec::new(&draft, &question.given, registry)?;
    let missing = "`optimize` needs a simulator; add a line such as `simulator: { program: [python3, sim.py] }`";
    let launch = study.simulator.as_ref().ok_or_else(|| draft.locate(Error::new(missing)))?;
    let request = Request { count: 1, report, ..Request::default() };
    request.check_paths(&study)?;
    let _lock = lock_study(&question.study)?;
    let optimisation = Optimisation {
        trials: trials.into(),
        jobs: jobs.into(),
        given: &question.given,
        registry,
        console: &Terminal::new(question.quiet),
        keep: None,
    };
    let study = optimisation.run(draft, || SimulatorWorker::new(&study, launch))?;
    let spinner = Spinner::start("reading the study", question.quiet);
    advise(&request, &study, &question, registry, &spinner)
}

/// Two optimisations of one study would evaluate the same trials. On Windows, a lock would also keep out readers.
fn lock_study(path: &Path) -> Result<Option<File>> {
    let file = File::open(path).ok().filter(|_| cfg!(unix));
    ensure!(
        !file.iter().any(|file| matches!(file.try_lock(), Err(TryLockError::WouldBlock))),
        "another process is already optimising {}; stop it first, or give it more --jobs",
        path.display()
    );
    Ok(file)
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
    show(&study::predict(&study, registry, &asked, &|stage| spinner.show(stage))?, &question, &spinner)
}

fn show(reply: &Reply<impl Serialize>, question: &Question, spinner: &Spinner) -> Result<()> {
    spinner.stop();
    let text = if question.verbose { &reply.verbose } else { &reply.text };
    output::print(if question.json { json!(reply.data).to_string() } else { text.clone() }.trim_end());
    reply.notes.iter().for_each(|note| output::warn(&Remark::Note.line(note)));
    reply.warnings.iter().for_each(|warning| output::warn(&Remark::Warning.line(warning)));
    output::check_printed()
}
