//! Values that a constraint leaves no choice about, such as the filler of a blend.

use super::constraint::Constraint;
use crate::math::dimension::{Dimension, Scale};
use crate::math::region::Region;

/// Each column is taken as so many times its size wider, or with so many more names.
const WIDENING: f64 = 1e3;

/// An old trial may lie beyond today's ranges, and break other constraints. So each constraint is taken alone, in
/// columns that are far wider than the declared ones.
#[derive(Clone, Default)]
pub struct Implied {
    /// The columns that each reads, and what it allows.
    constraints: Vec<(Vec<usize>, Region)>,
}

impl Implied {
    pub fn new(constraints: &[Constraint], columns: &[Dimension]) -> Self {
        let wide: Vec<Dimension> = columns.iter().map(widened).collect();
        let own = constraints.iter().filter(|own| own.reads.iter().all(|axis| *axis < columns.len()));
        Self { constraints: own.map(|own| (own.reads.clone(), own.narrow(Region::whole(&wide), &wide))).collect() }
    }

    /// Fills in those blanks, which are NaN, that follow from the other cells.
    pub fn fill(&self, point: &mut [f64]) {
        if point.iter().all(|x| x.is_nan()) {
            return;
        }
        loop {
            let follows = |(reads, region): &(Vec<usize>, Region)| {
                let mut blank = reads.iter().filter(|axis| point[**axis].is_nan());
                let axis = *blank.next()?;
                let is_alone = blank.all(|other| *other == axis) && reads.iter().any(|other| *other != axis);
                is_alone.then(|| region.implied(point, axis)).flatten().map(|x| (axis, x))
            };
            let Some((axis, x)) = self.constraints.iter().find_map(follows) else { return };
            point[axis] = x;
        }
    }
}

fn widened(column: &Dimension) -> Dimension {
    if column.levels.is_some() {
        let high = column.high + WIDENING;
        return Dimension { high, steps: Some((0..=high as u32).map(f64::from).collect()), ..column.clone() };
    }
    let reach = WIDENING * Some(column.low.abs().max(column.high.abs())).filter(|size| *size > 0.0).unwrap_or(1.0);
    Dimension { low: -reach, high: reach, steps: None, scale: Scale::Linear, ..column.clone() }
}
