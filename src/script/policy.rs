//! A closure as a policy.

use super::closure::{Closure, Running};
use super::view::{ScriptView, action_index};
use crate::engine::{Choice, Plugin, Policy, Registry, Status, Value, View};
use crate::error::{Error, Result, bail};
use crate::math::random::Random;

pub fn register(registry: &mut Registry) -> Result<()> {
    let plugin = Plugin::new("function", "a policy written as a closure in the script").setting(
        "choose",
        (),
        "|view| an action's index, or #{ action or point, score, status, log }",
    );
    registry.add_policy(plugin, |settings| {
        let function = settings.fields().required("choose", |choose| choose.function("|view|"))?;
        let closure = Closure::of(&*function).ok_or_else(|| Error::new("`choose` must be a closure of the script"))?;
        Ok(Box::new(Scripting { closure: closure.start() }))
    })
}

struct Scripting {
    closure: Running,
}

impl Policy for Scripting {
    fn choose(&mut self, view: &View, random: &mut Random) -> Result<Choice> {
        let shown = ScriptView::new(view, random);
        let returned = self.closure.host.value(&self.closure.call((shown.clone(),))?)?;
        *random = shown.generator.state();
        read_choice(&returned, view).map_err(|error| error.within("the result of `choose`"))
    }
}

fn read_choice(returned: &Value, view: &View) -> Result<Choice> {
    let index = |value: &Value| action_index(view, value);
    if !matches!(returned, Value::Map(_)) {
        return Ok(Choice::new(index(returned)?, f64::NAN));
    }
    let fields = returned.fields(&["action", "point", "score", "status", "log"])?;
    let score = fields
        .optional("score", |score| score.as_number().ok_or_else(|| score.expected("a number")))?
        .unwrap_or(f64::NAN);
    let statuses = Status::ALL.map(|status| (status.name(), status));
    let status = fields.optional("status", |status| status.choice("status", &statuses))?.unwrap_or(Status::Solved);
    let point = fields.optional("point", |point| point.coordinates(view.actions))?;
    let choice = match (fields.optional("action", index)?, point) {
        (Some(index), None) => Choice::new(index, score),
        (None, Some(point)) => Choice::at(point, score),
        _ => bail!("give exactly one of `action` and `point`"),
    };
    Ok(Choice { status, log: fields.optional("log", read_log)?.unwrap_or_default(), ..choice })
}

fn read_log(log: &Value) -> Result<Vec<(String, f64)>> {
    let Value::Map(entries) = log else { return Err(log.expected("a map such as #{ weight: 0.5 }")) };
    let read = |(name, value): &(String, Value)| match value {
        Value::Null => Ok((name.clone(), f64::NAN)),
        _ => Ok((name.clone(), value.as_number().ok_or_else(|| value.expected("a number").in_setting(name))?)),
    };
    entries.iter().map(read).collect()
}
