//! The sizes from which one way to a number is quicker than another. They change no result but by rounding.

#[derive(Debug, Clone, Copy)]
pub struct Crossovers {
    /// Actions that are worked on together.
    pub batch: usize,
    /// Fewer multiplications than this are not worth waking another thread for.
    pub shared_from: usize,
    /// The variance follows the sites one by one where there are this many times more of them than distinct actions,
    /// or than distinct contexts.
    pub crowded: usize,
    /// Each observed action's correlation with up to so many listed ones is kept from the start.
    pub kept_columns: usize,
    /// Long runs repeat their points, so room for more sites than this would go unused.
    pub reserved_sites: usize,
    /// Below this many listed actions times sites, screening costs more than it saves.
    pub screened_from: usize,
    /// Screening's bounds use one part in so many of the sites, in turn. Each costs the square of its share.
    pub screening_parts: [usize; 2],
    /// For a gradient, up to so many contexts are solved for one by one.
    pub single_solves: usize,
    /// With a factor of more rows, a pass over it is bound by memory. One pass then gives an action's whole
    /// covariance, for up to so many contexts, sooner than a pass for each question would answer it.
    pub whole_covariance_sites: usize,
    pub whole_covariance_contexts: usize,
    /// Those of so many actions are kept.
    pub kept_covariances: usize,
}

impl Default for Crossovers {
    fn default() -> Self {
        Self {
            batch: 2 * crate::math::factor::PANEL,
            shared_from: 20_000_000,
            crowded: 6,
            kept_columns: 5_000,
            reserved_sites: 160,
            screened_from: 5_000,
            screening_parts: [6, 2],
            single_solves: 4,
            whole_covariance_sites: 500,
            whole_covariance_contexts: 100,
            kept_covariances: 256,
        }
    }
}
