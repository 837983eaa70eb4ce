//! Lets a caller that lives on, as Python does, stop the work on a pool of threads. The program just exits.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Result, ensure};

thread_local! {
    static SIGNAL: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// From now on, work on this thread ends soon after the signal is set.
#[cfg(feature = "python")]
pub fn heed(signal: Arc<AtomicBool>) {
    SIGNAL.with(|own| _ = own.set(signal));
}

pub fn is_asked() -> bool {
    cfg!(feature = "python") && SIGNAL.with(|signal| signal.get().is_some_and(|signal| signal.load(Ordering::Relaxed)))
}

/// Long work calls this often.
pub fn check() -> Result<()> {
    ensure!(!is_asked(), "interrupted");
    Ok(())
}
