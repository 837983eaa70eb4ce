//! How work in progress reaches the user.

/// Shows what a script prints, and the progress of experiments.
pub trait Console: Send + Sync {
    fn print(&self, text: &str);
    fn note(&self, text: &str);
    fn warn(&self, text: &str);
    /// An experiment of this many evaluations begins.
    fn begin(&self, evaluations: usize);
    fn advance(&self, evaluations: usize);
    fn end(&self);
}
