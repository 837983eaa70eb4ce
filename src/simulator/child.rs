//! A child process that exchanges lines over its standard input and output, and never outlives this program.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{self, ChildStdin, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use crate::engine::{Fields, Range, Value};
use crate::error::{Cause, Error, Result, ensure};
use crate::limits;
use crate::sync::lock;

/// How long a child may take to exit after its standard input is closed, before it is killed.
const GRACE_PERIOD: Duration = Duration::from_secs(1);
const POLL_INTERVAL: Duration = Duration::from_millis(100);
pub const DEFAULT_TIMEOUT_SECONDS: i32 = 600;
const STDERR_BYTES: usize = 2_000;

/// The process groups of all live children.
static GROUPS: Mutex<Vec<u32>> = Mutex::new(Vec::new());

/// Kills every child and prevents new ones from starting. The program must exit afterwards.
#[cfg(unix)]
pub fn stop_all_children() {
    let groups = lock(&GROUPS);
    groups.iter().for_each(|group| kill_group(*group));
    std::mem::forget(groups);
}

#[derive(Clone)]
pub struct Launch {
    pub words: Vec<String>,
    pub folder: PathBuf,
    pub timeout: Duration,
}

impl Launch {
    /// Reads the settings `program` and `timeout`.
    pub fn read(fields: Fields, folder: PathBuf) -> Result<Self> {
        let words = fields.required("program", |program| {
            let words = program.list().map_err(|_| {
                program.expected_worded(|dialect| format!("{} such as [\"python3\", \"sim.py\"]", dialect.a_list()))
            })?;
            ensure!(!words.is_empty(), "the list is empty; give the program, then its arguments");
            program.each(|word| match word {
                Value::Spelled(_, spelling) => Ok(spelling.clone()),
                Value::Flag(_) | Value::Integer(_) | Value::Number(_) => Ok(word.label()),
                _ => word.text().map(str::to_owned),
            })
        })?;
        let seconds = fields.optional_number("timeout", Range::Positive)?.unwrap_or(DEFAULT_TIMEOUT_SECONDS.into());
        Ok(Self { words, folder, timeout: Duration::from_secs_f64(seconds.min(1e9)) })
    }

    pub(super) fn start(&self) -> Result<Child> {
        let name = shlex::try_join(self.words.iter().map(String::as_str)).unwrap_or_else(|_| self.words.join(" "));
        let failed = |cause| Error::new(format!("cannot start `{name}`: {cause}; check `program`")).at_key("program");
        let program = PathBuf::from(&self.words[0]);
        let program = if program.components().count() > 1 {
            std::path::absolute(self.folder.join(program)).map_err(failed)?
        } else {
            program
        };
        let mut command = process::Command::new(program);
        // A Python program that forgets to flush would otherwise seem to hang.
        command.args(&self.words[1..]).current_dir(&self.folder).env("PYTHONUNBUFFERED", "1");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        #[cfg(unix)]
        bind_to_parent(&mut command);
        let mut groups = lock(&GROUPS);
        let mut process = command.spawn().map_err(failed)?;
        groups.push(process.id());
        drop(groups);

        // Separate threads do all I/O, so that the timeout still applies when a pipe blocks.
        let (requests, inbox) = mpsc::sync_channel(1);
        let (outbox, replies) = mpsc::sync_channel(1);
        let (stderr_guard, stderr_closed) = mpsc::channel::<()>();
        let stderr = Arc::new(Mutex::new(VecDeque::new()));
        let (pipes, tail) = ((process.stdin.take(), process.stdout.take(), process.stderr.take()), stderr.clone());
        let child = Child {
            guard: start_guard(process.id()),
            process,
            name: name.clone(),
            timeout: self.timeout,
            requests: Some(requests),
            replies,
            stderr,
            stderr_closed,
            is_stopped: false,
        };
        if let (Some(input), Some(output), Some(errors)) = pipes {
            let spawn = |work: Box<dyn FnOnce() + Send>| {
                thread::Builder::new().stack_size(128 << 10).spawn(work).map_err(failed)
            };
            spawn(Box::new(move || write_lines(input, &inbox)))?;
            spawn(Box::new(move || read_lines(output, &outbox)))?;
            spawn(Box::new(move || {
                keep_tail(errors, &tail);
                drop(stderr_guard);
            }))?;
        }
        Ok(child)
    }
}

pub struct Child {
    process: process::Child,
    guard: Option<process::Child>,
    name: String,
    timeout: Duration,
    requests: Option<SyncSender<String>>,
    replies: Receiver<Vec<u8>>,
    stderr: Arc<Mutex<VecDeque<u8>>>,
    stderr_closed: Receiver<()>,
    is_stopped: bool,
}

impl Child {
    /// Sends one request line and waits for the reply line.
    pub fn exchange(&mut self, request: &str) -> Result<Vec<u8>> {
        self.check_silent(Duration::ZERO)?;
        if let Some(requests) = &self.requests {
            // A failed send is ignored: a child that has stopped reading is detected by its missing reply.
            let _ = requests.try_send(format!("{request}\n"));
        }
        match self.await_reply() {
            Ok(line) => Ok(line),
            Err(RecvTimeoutError::Timeout) => {
                let seconds = self.timeout.as_secs_f64();
                Err(self.kill_with_error(&format!("timed out after {seconds} s; flush each reply, or raise `timeout`")))
            }
            Err(RecvTimeoutError::Disconnected) => {
                let status = self.stop(GRACE_PERIOD).map_or("unknown status".to_owned(), |status| status.to_string());
                // A scheduler or a shutdown signals every process in turn, which must not pass for a crash.
                thread::sleep(POLL_INTERVAL);
                Err(self.kill_with_error(&format!("ended without a reply ({status})")))
            }
        }
    }

    /// Fails if a line arrives within `wait`. That is no failed trial: replies may have been matched to the wrong requests.
    pub fn check_silent(&mut self, wait: Duration) -> Result<()> {
        let Ok(line) = self.replies.recv_timeout(wait) else { return Ok(()) };
        let line: String = String::from_utf8_lossy(&line).trim().chars().take(200).collect();
        let what = format!(
            "sent the unexpected line {line:?} after a reply; reply exactly once to each request, and print anything else \
             to standard error"
        );
        Err(self.kill_with_error(&what).caused_by(Cause::Other))
    }

    pub fn is_running(&mut self) -> bool {
        !self.is_stopped && matches!(self.process.try_wait(), Ok(None))
    }

    pub fn has_exited_normally(&mut self) -> bool {
        matches!(self.process.try_wait(), Ok(Some(status)) if status.success())
    }

    /// Counts polling intervals instead of elapsed time, so that suspending the job does not cause a timeout.
    fn await_reply(&self) -> Result<Vec<u8>, RecvTimeoutError> {
        let mut remaining = self.timeout;
        loop {
            let slice = remaining.min(POLL_INTERVAL);
            remaining -= slice;
            match self.replies.recv_timeout(slice) {
                Err(RecvTimeoutError::Timeout) if !remaining.is_zero() && !crate::stop::is_requested() => {}
                outcome => return outcome,
            }
        }
    }

    /// Kills the child, and returns an error that includes the end of its standard error output.
    pub fn kill_with_error(&mut self, what: &str) -> Error {
        self.stop(Duration::ZERO);
        let _ = self.stderr_closed.recv_timeout(GRACE_PERIOD);
        Error::new(format!("`{}` {what}. {}", self.name, self.error_output()))
            .at_key("program")
            .caused_by(Cause::Crashed)
    }

    fn error_output(&self) -> String {
        match String::from_utf8_lossy(lock(&self.stderr).make_contiguous()).trim_end() {
            "" => "Its standard error is empty".to_owned(),
            tail => format!("Its last standard error:\n{tail}"),
        }
    }

    fn stop(&mut self, grace: Duration) -> Option<ExitStatus> {
        if !std::mem::replace(&mut self.is_stopped, true) {
            self.requests = None;
            let deadline = Instant::now() + grace;
            while matches!(self.process.try_wait(), Ok(None)) && Instant::now() < deadline {
                thread::sleep(Duration::from_millis(1));
            }
            let mut groups = lock(&GROUPS);
            kill_group(self.process.id());
            groups.retain(|group| *group != self.process.id());
            let _ = self.process.kill();
            let _ = self.guard.take().map(|mut guard| guard.wait());
        }
        self.process.wait().ok()
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.stop(GRACE_PERIOD);
    }
}

fn write_lines(mut input: ChildStdin, lines: &Receiver<String>) {
    let _ = lines.iter().try_for_each(|line| input.write_all(line.as_bytes()));
}

/// Forwards non-blank lines. A line longer than `REPLY_BYTES` is truncated, and then rejected as invalid JSON.
fn read_lines(output: impl Read, lines: &SyncSender<Vec<u8>>) {
    let mut output = BufReader::new(output);
    loop {
        let mut line = Vec::new();
        let has_ended =
            (&mut output).take(limits::REPLY_BYTES).read_until(b'\n', &mut line).is_err() || line.is_empty();
        if has_ended || (!line.trim_ascii().is_empty() && lines.send(line).is_err()) {
            return;
        }
    }
}

fn keep_tail(mut errors: impl Read, tail: &Mutex<VecDeque<u8>>) {
    let mut buffer = [0; 4096];
    while let Ok(count @ 1..) = errors.read(&mut buffer) {
        let mut tail = lock(tail);
        tail.extend(&buffer[..count]);
        let excess = tail.len().saturating_sub(STDERR_BYTES);
        tail.drain(..excess);
    }
}

/// Puts the child in its own process group, so that its descendants can be killed with it. On Linux the kernel also
/// kills the child if this program is killed.
#[cfg(unix)]
fn bind_to_parent(command: &mut process::Command) {
    std::os::unix::process::CommandExt::process_group(command, 0);
    #[cfg(target_os = "linux")]
    {
        let parent = process::id();
        let bind = move || {
            // SAFETY: two system calls that take no pointers.
            let is_bound =
                unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL) == 0 && libc::getppid() as u32 == parent };
            if is_bound { Ok(()) } else { Err(std::io::ErrorKind::BrokenPipe.into()) }
        };
        // SAFETY: `bind` neither allocates nor locks, so it may run between fork and exec.
        unsafe { std::os::unix::process::CommandExt::pre_exec(command, bind) };
    }
}

/// Starts a shell in the child's process group, which kills the group once its input closes. That happens however this
/// program ends, so the child's own children do not survive `kill -9`.
#[cfg(unix)]
fn start_guard(group: u32) -> Option<process::Child> {
    let mut command = process::Command::new("/bin/sh");
    command.args(["-c", "trap '' HUP INT TERM; read -r _; kill -s KILL 0"]);
    std::os::unix::process::CommandExt::process_group(&mut command, group as i32);
    command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()
}

#[cfg(not(unix))]
fn start_guard(_group: u32) -> Option<process::Child> {
    None
}

fn kill_group(group: u32) {
    // Windows has no process groups, but `taskkill /T` kills the process tree of a running process.
    if cfg!(windows) {
        let mut command = process::Command::new("taskkill");
        let _ =
            command.args(["/PID", &group.to_string(), "/T", "/F"]).stdout(Stdio::null()).stderr(Stdio::null()).status();
    }
    #[cfg(unix)]
    // SAFETY: a system call that takes no pointers. The error for a group that has exited is ignored.
    unsafe {
        libc::killpg(group as libc::pid_t, libc::SIGKILL);
    }
}
