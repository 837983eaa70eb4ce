//! The logarithm of the expected hypervolume improvement, for independent normal outputs (Emmerich et al., 2011).
//!
//! The region that the front does not dominate is cut into boxes. A box adds the product, over the preferences, of
//! `∫ P(value > t) dt` along its side.

use super::front::{Dominance, Member, ranges};
use crate::math::surrogate::Predictive;
use crate::math::{extremes, normal};

/// The reference point lies beyond the front's worst value by these multiples of its range, for successive trials. A near
/// one fills in the front, and a far one seeks its ends and any separate parts.
const REFERENCE_MARGINS: [f64; 4] = [0.1, 0.1, 0.1, 3.0];

pub struct Hypervolume {
    /// By preference.
    axes: Vec<Axis>,
    /// By box and preference, the indices of the lower and the upper edge. An index past the last edge is infinity.
    boxes: Vec<Vec<[usize; 2]>>,
}

struct Axis {
    /// Signed values on the modelled scale, in ascending order from the reference point.
    edges: Vec<f64>,
    /// The logarithm of the output transformation's slope above each edge, since volume is measured in the user's units.
    log_slopes: Vec<f64>,
}

/// ln(Σ exp(x)).
fn log_sum(logs: &[f64]) -> f64 {
    let highest = extremes(logs.iter().copied()).1;
    if highest.is_finite() {
        highest + libm::log(logs.iter().map(|own| libm::exp(own - highest)).sum())
    } else {
        highest
    }
}

/// ln(exp(a) − exp(b)).
fn log_difference(a: f64, b: f64) -> f64 {
    if b < a { a + libm::log(-libm::expm1(b - a)) } else { f64::NEG_INFINITY }
}

impl Hypervolume {
    /// The improvement over the `known` members. The reference point is set by the predicted `front`, and by the
    /// number of the `trial`.
    pub fn new(dominance: Dominance, front: &[Member], known: &[Member], trial: usize) -> Self {
        let modelled =
            |own: &Member| own.rewards.iter().enumerate().map(|(at, own)| dominance.modelled(at, *own)).collect();
        let outputs = |index: usize| &dominance.problem.outputs[dominance.preferences[index].output];
        let reference = |(index, ends): (usize, [f64; 2])| {
            let [worst, best] = ends.map(|end| dominance.modelled(index, end));
            worst - REFERENCE_MARGINS[trial % REFERENCE_MARGINS.len()] * (best - worst).max(outputs(index).spread)
        };
        let reference: Vec<f64> = ranges(front).into_iter().enumerate().map(reference).collect();
        let slope =
            |index: usize, value: f64| outputs(index).link.warp.slope(dominance.preferences[index].sign * value);
        Self::above(&reference, known.iter().map(modelled).collect(), slope)
    }

    fn above(reference: &[f64], mut points: Vec<Vec<f64>>, slope: impl Fn(usize, f64) -> f64) -> Self {
        points.retain(|point| point.iter().zip(reference).all(|(own, least)| own > least));
        points.sort_by(|a, b| b[0].total_cmp(&a[0]));
        let axis = |(index, least): (usize, &f64)| {
            let mut edges: Vec<f64> = points.iter().map(|point| point[index]).chain([*least]).collect();
            edges.sort_by(f64::total_cmp);
            edges.dedup();
            let middle = |at: usize| 0.5 * (edges[at] + edges.get(at + 1).unwrap_or(&edges[at]));
            Axis { log_slopes: (0..edges.len()).map(|at| libm::log(slope(index, middle(at)))).collect(), edges }
        };
        let axes: Vec<Axis> = reference.iter().enumerate().map(axis).collect();
        let mut boxes = vec![axes.iter().map(|axis| [0, axis.edges.len()]).collect::<Vec<_>>()];
        for point in &points {
            let corner: Vec<usize> =
                axes.iter().zip(point).map(|(axis, x)| axis.edges.partition_point(|edge| edge < x)).collect();
            boxes = boxes.into_iter().flat_map(|own| outside(own, &corner)).collect();
        }
        Self { axes, boxes }
    }

    /// `signed` gives each preference's signed value on the modelled scale.
    pub fn log_improvement(&self, signed: impl Fn(usize) -> Predictive) -> f64 {
        let tails: Vec<Vec<f64>> =
            self.axes.iter().enumerate().map(|(index, axis)| axis.log_tails(signed(index))).collect();
        let of_box = |sides: &Vec<[usize; 2]>| {
            sides.iter().zip(&tails).map(|([low, high], tails)| log_difference(tails[*low], tails[*high])).sum()
        };
        log_sum(&self.boxes.iter().map(of_box).collect::<Vec<f64>>())
    }
}

impl Axis {
    /// The logarithm of the integral from each edge, and lastly from infinity.
    fn log_tails(&self, Predictive { mean, std }: Predictive) -> Vec<f64> {
        let (mut tails, mut above) = (vec![f64::NEG_INFINITY; self.edges.len() + 1], f64::NEG_INFINITY);
        for (at, edge) in self.edges.iter().enumerate().rev() {
            let here = normal::log_expected_improvement(mean - edge, std);
            tails[at] = log_sum(&[tails[at + 1], self.log_slopes[at] + log_difference(here, above)]);
            above = here;
        }
        tails
    }
}

/// The parts of a box that a point with these edge indices does not dominate.
fn outside(mut rest: Vec<[usize; 2]>, corner: &[usize]) -> Vec<Vec<[usize; 2]>> {
    if rest.iter().zip(corner).any(|([low, _], edge)| low >= edge) {
        return vec![rest];
    }
    // The points come in descending order of the first preference, so cutting that side last gives the fewest boxes.
    let mut parts = Vec::new();
    for (index, &edge) in corner.iter().enumerate().rev() {
        if edge < rest[index][1] {
            let mut part = rest.clone();
            (part[index][0], rest[index][1]) = (edge, edge);
            parts.push(part);
        }
    }
    parts
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::{Random, Stream};

    #[test]
    fn the_improvement_matches_a_monte_carlo_integral() {
        let random = &mut Random::new(1, 0, Stream::Noise);
        for count in [2, 3] {
            let points: Vec<Vec<f64>> =
                (0..8).map(|_| (0..count).map(|_| random.between(-0.1, 1.0)).collect()).collect();
            let predictive = |index: usize| Predictive { mean: 0.9 - 0.2 * index as f64, std: 0.2 };
            let exact = Hypervolume::above(&vec![0.0; count], points.clone(), |_, _| 1.0).log_improvement(predictive);
            let draw = |_| {
                let place: Vec<f64> = (0..count).map(|_| random.between(0.0, 1.7)).collect();
                let is_dominated = points.iter().any(|point| point.iter().zip(&place).all(|(a, b)| a >= b));
                let reached =
                    place.iter().enumerate().map(|(at, x)| 1.7 * normal::cdf((predictive(at).mean - x) / 0.2));
                if is_dominated { 0.0 } else { reached.product() }
            };
            let sampled = (0..200_000).map(draw).sum::<f64>() / 200_000.0;
            assert!((exact.exp() / sampled - 1.0).abs() < 0.03, "{} against {sampled}", exact.exp());
        }
    }
}
