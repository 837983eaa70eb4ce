//! The standard streams. A reader that has gone away, as `head` does, is no reason to lose a study.

use std::io::{self, Write};

pub fn print(text: &str) {
    let _ = writeln!(io::stdout(), "{text}");
}

pub fn warn(text: &str) {
    let _ = writeln!(io::stderr(), "{text}");
}
