//! Stops at once on Ctrl-C. The journal needs no closing, so nothing has to wait for the work.

use std::sync::Mutex;

use crate::error::Result;
use crate::sync::lock;

/// Held from a signal until the exit, so that the main thread does not report the children's deaths.
static STOPPING: Mutex<()> = Mutex::new(());

/// Returns unless the program is stopping.
pub fn settle() {
    drop(lock(&STOPPING));
}

#[cfg(unix)]
pub fn watch() -> Result<()> {
    use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

    let failed = |cause| crate::Error::new(format!("cannot watch for Ctrl-C: {cause}"));
    // Catching the file size limit turns it into an ordinary write error.
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ]).map_err(failed)?;
    let stop = move || {
        if let Some(signal) = signals.forever().find(|signal| *signal != SIGXFSZ) {
            let _stopping = lock(&STOPPING);
            crate::builtin::environments::stop_all_children();
            crate::results::finish_writing();
            crate::output::warn(
                "\nInterrupted. Finished work is in the journal: run the same command with --resume to go on.",
            );
            std::process::exit(128 + signal);
        }
    };
    std::thread::Builder::new().spawn(stop).map(drop).map_err(failed)
}

/// The console ends the program and its children by itself.
#[cfg(not(unix))]
pub fn watch() -> Result<()> {
    Ok(())
}
