//! The contexts about which further trials can teach something.

use std::cmp::Ordering;

use crate::math::space::Space;

/// A context is too rare to wait for if a trial is less likely than this to reach it or go beyond it.
const RARE: f64 = 0.025;

/// By listed context, whether trials that cannot choose their context are likely to meet it, judging by those `seen`.
pub fn observable<'a>(contexts: &Space, seen: impl Iterator<Item = &'a [f64]>) -> Vec<bool> {
    let seen: Vec<&[f64]> = seen.map(|context| contexts.point(contexts.nearest(context)).coordinates).collect();
    let mut is_observable = vec![true; contexts.count()];
    // A trial can be moved by any offset, and a periodic variable has no ends.
    let axes = contexts.dimensions().iter().enumerate().filter(|(_, own)| own.offset.is_none() && own.period.is_none());
    for (axis, dimension) in axes {
        for (is_observable, context) in is_observable.iter_mut().zip(contexts.points()) {
            let count =
                |order: Ordering| seen.iter().filter(|own| own[axis].total_cmp(&context[axis]) == order).count();
            let count = match (&dimension.levels, count(Ordering::Equal)) {
                // Each of many levels may be rare, so any level that has been seen counts.
                (Some(_), 1..) => continue,
                (Some(_), 0) => 0,
                (None, equal) => equal + count(Ordering::Less).min(count(Ordering::Greater)),
            };
            // Laplace's rule of succession, so that a few trials rule nothing out.
            *is_observable &= (count + 1) as f64 >= RARE * (seen.len() + 2) as f64;
        }
    }
    is_observable
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn contexts_beyond_the_usual_range_are_not_observable() {
        let contexts = Space::unnamed(&[0.0, 1.0, 2.0, 3.0, 4.0].map(|x| vec![x])).unwrap();
        let seen = [vec![[0.9]; 50], vec![[3.2]; 49], vec![[4.0]]].concat();
        assert_eq!(observable(&contexts, seen.iter().map(|own| &own[..])), [false, true, true, true, false]);
        assert_eq!(observable(&contexts, seen[..20].iter().map(|own| &own[..])), [true; 5]);
    }
}
