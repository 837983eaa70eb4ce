//! WRBO: the best worst context, whose value is its score. It ignores the reference.

use bytemuck::cast_slice_mut;

use super::refine::{Aim, Refiner, solved};
use crate::engine::{Choice, Plugin, Policy, Registry, Value, View};
use crate::error::{Result, ensure};
use crate::math::matrix::Vector;
use crate::math::random::Random;
use crate::math::space::Space;
use crate::math::{first_least, simd};

pub fn register(registry: &mut Registry) -> Result<()> {
    let plugin = Plugin::new("wrbo", "worst-case robust optimisation: the best worst context").setting(
        "contexts",
        (),
        "the contexts to guard against, as points; by default all",
    );
    registry.add_policy(plugin, |settings| {
        let subset = settings.fields().optional("contexts", |points| {
            ensure!(!points.list()?.is_empty(), "there are none; list at least one");
            Ok(points.clone())
        })?;
        Ok(Box::new(Wrbo { subset, guarded: Vector::default(), losses: Vec::new(), refiner: Refiner::default() }))
    })
}

struct Wrbo {
    subset: Option<Value>,
    /// 1 for a context guarded against, and NaN for the others and the padding.
    guarded: Vector,
    losses: Vec<f64>,
    refiner: Refiner,
}

impl Policy for Wrbo {
    fn choose(&mut self, view: &View, _: &mut Random) -> Result<Choice> {
        if self.guarded.is_empty() {
            self.guarded = guarded(self.subset.as_ref(), view.contexts)
                .map_err(|error| error.within("`contexts`").at_key("contexts"))?;
        }
        self.losses.clear();
        self.losses.resize(view.values.rows(), 0.0);
        simd::row_shortfalls(view.values, &mut self.losses, self.guarded.blocks(), 1.0);
        let best = first_least(self.losses.iter().copied());
        self.refiner.refine(view, Choice::new(best, -self.losses[best]), Aim::High, |values, weights| {
            let candidates = values.iter().zip(&*self.guarded);
            let worst =
                first_least(candidates.map(|(value, guarded)| if guarded.is_nan() { f64::INFINITY } else { *value }));
            weights.fill(0.0);
            weights[worst] = 1.0;
            solved(values[worst])
        })
    }
}

fn guarded(subset: Option<&Value>, contexts: &Space) -> Result<Vector> {
    let mut guarded = Vector::zeros(contexts.count());
    cast_slice_mut(guarded.blocks_mut()).fill(f64::NAN);
    let Some(subset) = subset else {
        guarded.fill(1.0);
        return Ok(guarded);
    };
    subset.each(|point| {
        let point = point.coordinates(contexts)?;
        let index = contexts.nearest(&point);
        let nearest = contexts.point(index).coordinates;
        let (given, listed) = (contexts.describe(&point), contexts.describe(nearest));
        ensure!(
            contexts.scaled_distance(&point, nearest) < 1e-6,
            "{given} is not one of the contexts; the nearest is {listed}"
        );
        guarded[index] = 1.0;
        Ok(())
    })?;
    Ok(guarded)
}
