//! Stops at once on Ctrl-C. The journal or the sheet is always consistent, so there is no need to wait for running work.

use std::sync::Mutex;

use crate::error::Result;
use crate::sync::lock;

/// Held from a signal until the exit, so that the main thread does not report killed children as errors.
static STOPPING: Mutex<()> = Mutex::new(());

/// Blocks forever if a signal handler is already terminating the program.
pub fn settle() {
    drop(lock(&STOPPING));
}

/// `remedy` tells the user how to continue.
#[cfg(unix)]
pub fn watch(remedy: &'static str) -> Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};

    let failed = |cause| crate::Error::new(format!("cannot watch for Ctrl-C: {cause}"));
    // Catching the file size limit turns it into an ordinary write error.
    let watched = [SIGINT, SIGTERM, SIGQUIT, SIGXFSZ].into_iter().chain(ends_program(SIGHUP).then_some(SIGHUP));
    let mut signals = signal_hook::iterator::Signals::new(watched).map_err(failed)?;
    let stop = move || {
        if let Some(signal) = signals.forever().find(|signal| *signal != SIGXFSZ) {
            let _stopping = lock(&STOPPING);
            crate::simulator::stop_all_children();
            crate::output::files::finish_writing();
            crate::output::warn(&format!("\nInterrupted. {remedy}"));
            std::process::exit(128 + signal);
        }
    };
    std::thread::Builder::new().spawn(stop).map(drop).map_err(failed)
}

/// False under `nohup`, and on systems that do not report ignored signals.
#[cfg(unix)]
fn ends_program(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_some_and(|ignored| ignored & (1 << (signal - 1)) == 0)
}

/// The console ends the program and its children by itself.
#[cfg(not(unix))]
pub fn watch(_remedy: &'static str) -> Result<()> {
    Ok(())
}
