//! Whether rewards change with their order: a score test for a kernel that is the model's, times a line in time.
//!
//! Under drift, the model's errors at like points agree if they came at like times, and disagree otherwise. That finds
//! a peak that has moved as well as a level that has.

use super::data::Fit;

/// The cost is the square of the data, so beyond this many an even subset stands for them.
const MOST_DATA: usize = 300;

/// In deviations of what chance would give, were the errors' signs random. It is 0 where nothing can be told.
pub fn drift(fit: &Fit) -> f64 {
    let (left_out, count) = (fit.left_out(), fit.entries.len().min(MOST_DATA));
    let term = |kept: usize| {
        let index = kept * fit.entries.len() / count;
        let (entry, time) = (fit.entries[index], kept as f64 - 0.5 * (count - 1) as f64);
        (entry.site, time * (entry.value - left_out[index].mean) / left_out[index].std)
    };
    let terms: Vec<(usize, f64)> = (0..count).map(term).collect();
    let (mut total, mut squares) = (0.0, 0.0);
    for (position, (site, own)) in terms.iter().enumerate() {
        for (other, theirs) in &terms[..position] {
            let product = own * theirs * fit.process.correlation_of_sites(*site, *other);
            total += product;
            squares += product * product;
        }
    }
    if squares > 0.0 { total / squares.sqrt() } else { 0.0 }
}
