//! A library's policy.

use std::ffi::c_void;
use std::mem::offset_of;
use std::sync::Arc;

use super::abi;
use super::instance::{self, Instance, Offer, whole_fields};
use crate::engine::{Answer, Choice, FragilitySolver, Policy, Question, Registry, Value, View};
use crate::error::{Error, Result, ensure};
use crate::math::distance::Reference;
use crate::math::random::Random;

pub fn register(registry: &mut Registry, offer: Arc<Offer>) -> Result<()> {
    ensure!(offer.entry.choose.is_some(), "policy `{}` has no `choose` function; add one", offer.plugin.name);
    registry.add_policy(offer.plugin.clone(), move |settings| {
        let instance = Instance::new(&offer, &offer.settings(settings)?, settings.seed)?;
        Ok(Box::new(Loaded {
            instance,
            solver: settings.registry.create_solver(&Value::Null)?,
            tables: Vec::new(),
            open: Vec::new(),
        }))
    })
}

struct Loaded {
    instance: Instance,
    solver: Box<dyn FragilitySolver>,
    /// The values, the mean and the deviation, without padding.
    tables: Vec<f64>,
    open: Vec<u8>,
}

/// What the view's `host` points to.
struct Host<'a> {
    solver: &'a mut dyn FragilitySolver,
    reference: Reference<'a>,
}

impl Policy for Loaded {
    fn choose(&mut self, view: &View, random: &mut Random) -> Result<Choice> {
        let (actions, contexts) = (view.actions.count(), view.contexts.count());
        self.tables.clear();
        self.tables.extend(view.values.entries().chain(view.mean.entries()));
        (0..actions).for_each(|action| self.tables.extend((0..contexts).map(|context| view.std(action, context))));
        self.open.clear();
        self.open.extend((0..actions).map(|action| u8::from(view.is_open(action))));
        let (bounds, mut host) = (view.actions.bounds(), Host { solver: &mut *self.solver, reference: view.reference });
        let table = |index: usize| self.tables[index * actions * contexts..].as_ptr();
        let raw = abi::View {
            size: size_of::<abi::View>(),
            round: view.round as u64,
            seed: random.seed(),
            tau: view.tau,
            beta: view.beta,
            actions: instance::points(view.actions),
            contexts: instance::points(view.contexts),
            bounds: if view.actions.is_continuous() { bounds.as_ptr().cast() } else { std::ptr::null() },
            reference: view.reference.weights().as_ptr(),
            values: table(0),
            mean: table(1),
            std: table(2),
            open: self.open.as_ptr(),
            host: (&raw mut host).cast(),
            fragility: solve::<true>,
            worst_case: solve::<false>,
        };
        let mut point = vec![f64::NAN; bounds.len()];
        let mut out = abi::Choice {
            size: size_of::<abi::Choice>(),
            action: i64::MIN,
            point: point.as_mut_ptr(),
            score: f64::NAN,
            status: 0,
        };
        self.instance.require("choose", self.instance.offer.entry.choose, &raw, &mut out)?;
        let choice = match usize::try_from(out.action) {
            Ok(index) => Ok(Choice::new(index, out.score)),
            Err(_) if out.action == -1 && view.actions.is_continuous() => Ok(Choice::at(point, out.score)),
            Err(_) => Err(Error::new(format!(
                "action {} is out of range; choose an index from 0 to {}",
                out.action,
                actions - 1
            ))),
        };
        let checked = choice.and_then(|choice| {
            choice.point(view.actions).map(drop).and(Ok(choice.with_status(instance::status(out.status)?)))
        });
        checked.map_err(|error| self.instance.offer.blame(error))
    }
}

unsafe extern "C" fn solve<const FRAGILITY: bool>(
    host: *mut c_void,
    values: *const f64,
    level: f64,
    out: *mut abi::Solution,
) -> i32 {
    // SAFETY: the library passes back the view's `host` during `choose`, with a value for each context,
    // and a solution whose witness is null or has room for as many.
    unsafe {
        let (Some(host), false) = (host.cast::<Host>().as_mut(), out.is_null() || values.is_null()) else {
            return abi::ERROR;
        };
        let values = std::slice::from_raw_parts(values, host.reference.weights().len());
        let question =
            if FRAGILITY { Question::Fragility { tau: level } } else { Question::WorstCase { radius: level } };
        let Ok(answer) = question.answer(host.solver, &host.reference, values) else { return abi::ERROR };
        write_answer(&answer, out);
    }
    abi::OK
}

/// The size of a solution in the first release, which took no notice of the size that a library stated.
const FIRST_SOLUTION_BYTES: usize = offset_of!(abi::Solution, witness) + size_of::<*mut f64>();

/// Fills in a library's solution, no further than its size.
unsafe fn write_answer(Answer { solution, witness }: &Answer, out: *mut abi::Solution) {
    // SAFETY: the caller's promise: `out` has the size that it states, and its witness is null or has room.
    unsafe {
        let size = match out.cast::<usize>().read() {
            stated if stated < offset_of!(abi::Solution, witness) => FIRST_SOLUTION_BYTES,
            stated => whole_fields(stated).min(size_of::<abi::Solution>()),
        };
        let mut filled = abi::read_sized(out, size);
        (filled.value, filled.residual, filled.status) = (solution.value, solution.residual, solution.status as i32);
        if !filled.witness.is_null() {
            filled.witness.copy_from(witness.as_ptr(), witness.len());
        }
        out.cast::<u8>().copy_from((&raw const filled).cast(), size);
    }
}
