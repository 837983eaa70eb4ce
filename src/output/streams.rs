//! The standard streams.

use std::io::{self, ErrorKind, Write};
use std::sync::Mutex;

use crate::error::{Result, bail};
use crate::sync::lock;

static PRINT_FAILURE: Mutex<Option<io::Error>> = Mutex::new(None);

/// A failure is kept for [`check_printed`], so that a script can still save its results. A closed pipe, as with
/// `head`, is no failure.
pub fn print(text: &str) {
    note_print_failure(writeln!(io::stdout(), "{text}"));
}

pub fn note_print_failure(outcome: io::Result<()>) {
    if let Some(cause) = outcome.err().filter(|cause| cause.kind() != ErrorKind::BrokenPipe) {
        lock(&PRINT_FAILURE).get_or_insert(cause);
    }
}

/// Fails if anything could not be printed since the last call.
pub fn check_printed() -> Result<()> {
    match lock(&PRINT_FAILURE).take() {
        Some(cause) => bail!("cannot write to standard output: {cause}"),
        None => Ok(()),
    }
}

/// Errors are ignored, because there is nowhere to report them.
pub fn warn(text: &str) {
    let _ = writeln!(io::stderr(), "{text}");
}
