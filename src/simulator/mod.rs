//! An external simulator, for the `command` environment and for a study's `simulator`.

mod child;
mod protocol;

use std::time::Duration;

use self::child::Child;
#[cfg(unix)]
pub use self::child::stop_all_children;
pub use self::child::{DEFAULT_TIMEOUT_SECONDS, Launch};
pub use self::protocol::{Reply, Request};
use crate::error::{Cause, Result};

/// After this many crashes in a row, the simulator is more likely broken than its inputs are infeasible.
pub const MOST_CRASHES_IN_A_ROW: usize = 8;

/// One process of a simulator. It starts at the first request, and again at the next request after it has ended.
#[derive(Default)]
pub struct Simulator(Option<Child>);

impl Simulator {
    /// Sends a request and `read`s the reply. After a crash, a timeout or an invalid reply, the process is killed and
    /// the error has [`Cause::Crashed`].
    pub fn ask<T>(&mut self, launch: &Launch, request: &Request, read: impl FnOnce(&Reply) -> Result<T>) -> Result<T> {
        loop {
            let earlier = self.0.take().and_then(|mut child| child.is_running().then_some(child));
            let has_replied = earlier.is_some();
            let child = self.0.insert(earlier.map_or_else(|| launch.start(), Ok)?);
            let line = match child.exchange(&request.line()) {
                // A program that exits after each reply may still have been running when it was sent this request.
                Err(error) if error.cause == Cause::Crashed && has_replied && child.has_exited_normally() => continue,
                line => line?,
            };
            let found = Reply::parse(&line).and_then(|reply| read(&reply));
            return found.map_err(|error| child.kill_with_error(&error.to_string()));
        }
    }

    /// Waits briefly, and fails if the last reply is followed by another line.
    pub fn check_silent(&mut self) -> Result<()> {
        self.0.as_mut().map_or(Ok(()), |child| child.check_silent(Duration::from_millis(100)))
    }
}
