//! How many threads to work on.

use crate::limits;

/// The CPUs that Slurm gave, or else all that this process may use.
pub fn default_threads() -> usize {
    let granted =
        ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"].iter().find_map(|name| std::env::var(name).ok()?.parse().ok());
    granted.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)).clamp(1, limits::THREADS)
}
