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
        "|view| an action's index, or #{ action or point, score, status }",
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
    let fields = returned.fields(&["action", "point", "score", "status"])?;
    let score = fields
        .optional("score", |score| score.as_number().ok_or_else(|| score.expected("a number")))?
        .unwrap_or(f64::NAN);
    let statuses = Status::ALL.map(|status| (status.name(), status));
    let status = fields.optional("status", |status| status.choice("status", &statuses))?.unwrap_or(Status::Solved);
    match (fields.optional("action", index)?, fields.optional("point", |point| point.coordinates(view.actions))?) {
        (Some(index), None) => Ok(Choice::new(index, score).with_status(status)),
        (None, Some(point)) => Ok(Choice::at(point, score).with_status(status)),
        _ => bail!("give exactly one of `action` and `point`"),
    }
}
