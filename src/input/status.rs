//! The words that people write in place of a result.

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Status {
    Failed,
    Pending,
    Cancelled,
}

/// `word` is in lower case. "Aborted" is left out, because it could mean a failure or a cancellation.
pub fn status(word: &str) -> Option<Status> {
    match word {
        "failed" => Some(Status::Failed),
        "pending" | "running" | "in progress" | "planned" | "queued" | "tbd" | "todo" => Some(Status::Pending),
        "cancelled" | "canceled" | "abandoned" | "skipped" | "withdrawn" => Some(Status::Cancelled),
        _ => None,
    }
}
