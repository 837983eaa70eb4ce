//! The interface through which progress and messages reach the user.

/// The severity of a message.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Remark {
    Note,
    Warning,
}

impl Remark {
    pub fn line(self, text: &str) -> String {
        match self {
            Self::Note => format!("note: {text}"),
            Self::Warning => format!("warning: {text}"),
        }
    }
}

/// Shows what a script prints, and the progress of experiments.
pub trait Console: Send + Sync {
    fn print(&self, text: &str);
    /// Shows the output of a script's `debug`.
    fn debug(&self, text: &str);
    /// Shows a status message, unless in quiet mode.
    fn status(&self, text: &str);
    fn remark(&self, remark: Remark, text: &str);
    /// Starts the progress display for an experiment with this many evaluations.
    fn begin(&self, evaluations: usize);
    fn advance(&self, evaluations: usize);
    /// Shows that `finished` of a study's `budget` of trials have a result or have failed.
    fn trials(&self, finished: usize, budget: usize, text: &str);
    /// Ends the progress display.
    fn end(&self);
}
