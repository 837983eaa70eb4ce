//! Lets a caller that lives on, as Python does, stop the work on a pool of threads. The program just exits.

use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result, ensure};

const INTERRUPTED: &str = "interrupted";

struct Interrupted;

thread_local! {
    static SIGNAL: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// From now on, work on this thread ends soon after the signal is set.
#[cfg(any(feature = "python", test))]
pub fn heed(signal: Arc<AtomicBool>) {
    SIGNAL.with(|own| _ = own.set(signal));
}

pub fn is_asked() -> bool {
    cfg!(any(feature = "python", test))
        && SIGNAL.with(|signal| signal.get().is_some_and(|signal| signal.load(Ordering::Relaxed)))
}

/// Long work calls this often.
pub fn check() -> Result<()> {
    ensure!(!is_asked(), "{INTERRUPTED}");
    Ok(())
}

/// For long arithmetic, which has no error to return: leaves it by unwinding, with no panic's message.
pub fn unwind_if_asked() {
    if is_asked() {
        resume_unwind(Box::new(Interrupted));
    }
}

/// Turns such an unwinding into the error of [`check`], where it must not go on, as into a plugin's frames.
pub fn catch<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(outcome) => outcome,
        Err(reason) if reason.is::<Interrupted>() => Err(Error::new(INTERRUPTED)),
        Err(panic) => resume_unwind(panic),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_that_is_asked_to_stop_gives_an_error_and_no_number() {
        let signal = Arc::new(AtomicBool::new(false));
        heed(signal.clone());
        let work = || {
            unwind_if_asked();
            Ok(1)
        };
        assert_eq!(catch(work).unwrap(), 1);
        signal.store(true, Ordering::Relaxed);
        assert_eq!(catch(work).unwrap_err().to_string(), INTERRUPTED);
    }
}
