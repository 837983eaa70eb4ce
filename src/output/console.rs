//! How work in progress reaches the user.

/// How much something that the user should know weighs.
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
    /// What a script prints apart from its output.
    fn debug(&self, text: &str);
    /// Tells how the work is going, which a quiet user does without.
    fn status(&self, text: &str);
    fn remark(&self, remark: Remark, text: &str);
    /// An experiment of this many evaluations begins.
    fn begin(&self, evaluations: usize);
    fn advance(&self, evaluations: usize);
    fn end(&self);
}
