//! A closure as a policy, and the view that it is given.

use std::sync::Arc;

use rhai::{Array, Dynamic, Engine};

use super::closure::{Closure, Running};
use super::convert;
use super::generator::Generator;
use super::host::Host;
use super::scripted::{Scripted, number};
use crate::engine::{Choice, Plugin, Policy, Question, Registry, Status, Value, View, read_values};
use crate::error::{Error, Result, bail};
use crate::math::distance::References;
use crate::math::matrix::Matrix;
use crate::math::random::Random;
use crate::math::space::Space;
use crate::math::weighted_sum;

pub fn register(registry: &mut Registry) -> Result<()> {
    let plugin = Plugin::new("function", "a policy written as a closure in the script").setting(
        "choose",
        (),
        "|view| an action's index, or #{ action or point, score, status }",
    );
    registry.add_policy(plugin, |settings| {
        let function = settings.fields().required("choose", |choose| choose.function("|view|"))?;
        let closure = Closure::of(&*function).ok_or_else(|| Error::new("`choose` must be a closure of the script"))?;
        Ok(Box::new(Scripting { closure: closure.start(), spaces: None }))
    })
}

struct Scripting {
    closure: Running,
    spaces: Option<Arc<[Space; 2]>>,
}

/// A copy of the round's view, since a script may keep what it is given.
struct Snapshot {
    round: usize,
    tau: f64,
    beta: f64,
    references: References,
    values: Matrix,
    mean: Matrix,
    std: Matrix,
    open: Vec<bool>,
    spaces: Arc<[Space; 2]>,
    generator: Generator,
}

type Seen = Arc<Snapshot>;

impl Policy for Scripting {
    fn choose(&mut self, view: &View, random: &mut Random) -> Result<Choice> {
        let (mut references, actions) = (References::new(view.reference.distance), view.actions.count());
        references.push(view.reference.weights());
        let snapshot = Arc::new(Snapshot {
            round: view.round,
            tau: view.tau,
            beta: view.beta,
            references,
            values: view.values.clone(),
            mean: view.mean.clone(),
            std: Matrix::from_fn(actions, view.contexts.count(), |action, context| view.std(action, context)),
            open: (0..actions).map(|action| view.is_open(action)).collect(),
            spaces: self.spaces.get_or_insert_with(|| Arc::new([view.actions.clone(), view.contexts.clone()])).clone(),
            generator: Generator::new(random),
        });
        let returned = self.closure.host.value(&self.closure.call((snapshot.clone(),))?)?;
        *random = snapshot.generator.state();
        read_choice(&returned, view.actions).map_err(|error| error.within("the result of `choose`"))
    }
}

fn read_choice(returned: &Value, actions: &Space) -> Result<Choice> {
    let index = |value: &Value| {
        let last = actions.count() - 1;
        value
            .count(0, last)
            .map_err(|_| Error::new(format!("action {value} is out of range; give an index from 0 to {last}")))
    };
    if !matches!(returned, Value::Map(_)) {
        return Ok(Choice::new(index(returned)?, f64::NAN));
    }
    let fields = returned.fields(&["action", "point", "score", "status"])?;
    let score = fields
        .optional("score", |score| score.as_number().ok_or_else(|| score.expected("a number")))?
        .unwrap_or(f64::NAN);
    let statuses = Status::ALL.map(|status| (status.name(), status));
    let status = fields.optional("status", |status| status.choice("status", &statuses))?.unwrap_or(Status::Solved);
    match (fields.optional("action", index)?, fields.optional("point", |point| point.coordinates(actions))?) {
        (Some(index), None) => Ok(Choice::new(index, score).with_status(status)),
        (None, Some(point)) => Ok(Choice::at(point, score).with_status(status)),
        _ => bail!("give exactly one of `action` and `point`"),
    }
}

impl Snapshot {
    /// `mean + beta · std`, but the row of an action that is set aside stays below all others.
    fn bound(&self, action: usize, beta: f64) -> Dynamic {
        let bounds = self.mean.row(action).iter().zip(self.std.row(action)).map(|(mean, std)| mean + beta * std);
        if self.open[action] { convert::numbers(bounds) } else { row(&self.values, action) }
    }
}

fn row(matrix: &Matrix, action: usize) -> Dynamic {
    convert::numbers(matrix.row(action).iter().copied())
}

pub fn bind(engine: &mut Engine, host: &Arc<Host>) {
    engine
        .register_type_with_name::<Seen>("View")
        .register_get("round", |view: &mut Seen| view.round as i64)
        .register_get("tau", |view: &mut Seen| view.tau)
        .register_get("beta", |view: &mut Seen| view.beta)
        .register_get("reference", |view: &mut Seen| convert::numbers(view.references.get(0).weights().iter().copied()))
        .register_get("actions", |view: &mut Seen| convert::points(&view.spaces[0]))
        .register_get("contexts", |view: &mut Seen| convert::points(&view.spaces[1]))
        .register_get("open", |view: &mut Seen| {
            view.open.iter().map(|open| Dynamic::from_bool(*open)).collect::<Array>()
        })
        .register_get("rng", |view: &mut Seen| view.generator.clone());
    // Rhai locks a captured variable for the whole of a method chain, so `view.ucb.map(|row| view.fragility(row))`
    // would be refused as a data race. A view never changes, so each use gets a handle of its own.
    #[expect(deprecated, reason = "Rhai marks this hook as volatile; it is not going away")]
    engine.on_var(|name, _, context| {
        let shared = (name == "view").then(|| context.scope().get(name)).flatten().filter(|value| value.is_shared());
        Ok(shared.and_then(|value| value.read_lock::<Seen>().map(|view| Dynamic::from(view.clone()))))
    });
    type Row = fn(&Snapshot, usize) -> Dynamic;
    let tables: [(&str, Row); 5] = [
        ("values", |view, action| row(&view.values, action)),
        ("mean", |view, action| row(&view.mean, action)),
        ("std", |view, action| row(&view.std, action)),
        ("ucb", |view, action| view.bound(action, view.beta)),
        ("lcb", |view, action| view.bound(action, -view.beta)),
    ];
    for (name, row) in tables {
        engine.register_get(name, move |view: &mut Seen| {
            (0..view.open.len()).map(|action| row(view, action)).collect::<Array>()
        });
        engine.register_fn(name, move |view: &mut Seen, action: i64| -> Scripted<Dynamic> {
            Ok(row(view, Value::Integer(action).count(0, view.open.len() - 1)?))
        });
    }

    let host = Arc::downgrade(host);
    let solve = move |view: &Seen, level_name: &str, [values, level, solver]: [Dynamic; 3]| -> Scripted<Dynamic> {
        let (host, reference) = (host.upgrade().ok_or("the script has ended")?, view.references.get(0));
        let (values, question) =
            (read_values(&host.value(&values)?, &reference)?, Question::read(level_name, &host.value(&level)?)?);
        Ok(convert::answer(question.answer(
            &mut *host.registry().create_solver(&host.value(&solver)?)?,
            &reference,
            &values,
        )?))
    };
    for (name, level_name) in [("fragility", "tau"), ("worst_case", "radius")] {
        let (plain, named) = (solve.clone(), solve.clone());
        engine.register_fn(name, move |view: &mut Seen, values, level| {
            plain(view, level_name, [values, level, Dynamic::UNIT])
        });
        engine.register_fn(name, move |view: &mut Seen, values, level, solver| {
            named(view, level_name, [values, level, solver])
        });
    }
    engine.register_fn("fragility", move |view: &mut Seen, values| {
        solve(view, "tau", [values, view.tau.into(), Dynamic::UNIT])
    });
    engine.register_fn("expectation", |view: &mut Seen, values: Array| -> Scripted<f64> {
        let reference = view.references.get(0);
        Ok(weighted_sum(
            reference.weights(),
            &read_values(&Value::List(values.iter().map(number).collect()), &reference)?,
        ))
    });
}
