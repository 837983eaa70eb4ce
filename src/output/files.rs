//! Atomic file writes: a reader never sees a partly written file.

use std::fs;
use std::io::{BufWriter, ErrorKind, Seek, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::Mutex;

use super::temporary::Temporary;
use crate::error::{Error, Result};
use crate::sync::lock;

/// The longest chain of symbolic links that Linux follows.
const MAX_LINKS: usize = 40;

/// Held during each write, so that a signal handler can wait for it.
pub(super) static WRITING: Mutex<()> = Mutex::new(());

/// Whether a file is synced to disk before it is renamed, so that it survives a power failure.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Durability {
    Synced,
    /// For output that is quick to recompute. A sync adds about 10% to the run time of the paper's experiment.
    Unsynced,
}

/// Waits for any write in progress and blocks all later writes. The program must exit afterwards.
#[cfg(unix)]
pub fn finish_writing() {
    std::mem::forget(WRITING.lock());
}

/// Creates the folder and checks that it is writable. `option` names the option that set the folder, for the error.
pub fn check_writable(folder: &Path, option: &str) -> Result<()> {
    let remedy = |cause| {
        Error::worded(|dialect| {
            format!(
                "cannot write to the output folder {}: {cause}; choose another with {}",
                folder.display(),
                dialect.option(option)
            )
        })
    };
    Temporary::new(folder).map(drop).map_err(remedy)
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension)))
}

/// Whether two paths refer to the same file, which need not exist yet.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    resolved(a).is_some_and(|a| Some(a) == resolved(b))
}

/// The absolute path, with symbolic links resolved, even those whose target does not exist yet.
pub(super) fn resolved(path: &Path) -> Option<PathBuf> {
    let mut path = std::path::absolute(path).ok()?;
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path = path.with_file_name("").join(target);
    }
    let mut resolved = PathBuf::new();
    for part in path.components() {
        match part {
            Component::ParentDir => _ = resolved.pop(),
            part => resolved.push(part),
        }
        resolved = resolved.canonicalize().unwrap_or(resolved);
    }
    Some(resolved)
}

/// Opens an existing file for writing without changing it. A file that is marked read-only is refused even for root.
pub(super) fn open_writable(path: &Path) -> std::io::Result<fs::File> {
    if fs::metadata(path)?.permissions().readonly() {
        return Err(std::io::Error::other("it is read-only; make it writable, or choose another name"));
    }
    fs::File::options().read(true).write(true).open(path)
}

/// Writes to a temporary file, and renames it to `path` only when it is complete. A symbolic link is followed, and the
/// permissions and owner of an existing file are kept where the system allows it.
pub fn write_atomically(
    path: &Path,
    durability: Durability,
    write: impl FnOnce(&mut (dyn Write + Send)) -> Result<()>,
) -> Result<()> {
    let _guard = lock(&WRITING);
    let failed = |cause: &dyn std::fmt::Display| Error::file("write", path, cause);
    let target = resolved(path).unwrap_or_else(|| path.to_owned());
    let old =
        target.is_file().then(|| open_writable(&target)?.metadata()).transpose().map_err(|cause| failed(&cause))?;
    let folder = target.parent().unwrap_or(Path::new("."));
    let temporary = Temporary::new(folder).map_err(|cause| failed(&cause))?;
    let mut writer = BufWriter::new(&temporary.file);
    write(&mut writer).map_err(|cause| failed(&cause))?;
    let written = writer.stream_position().map_err(|cause| failed(&cause))?;
    drop(writer);
    old.iter().for_each(|old| temporary.inherit(old));
    let is_synced = durability == Durability::Synced;
    if is_synced {
        sync(&temporary.file).map_err(|cause| failed(&cause))?;
    }
    // A network file system that is over quota may accept every write, then discard the data on close.
    let closed = temporary.close(folder).map_err(|cause| failed(&cause))?;
    let kept = fs::File::open(&closed).and_then(|file| file.metadata()).map_err(|cause| failed(&cause))?.len();
    if kept != written {
        return Err(failed(&format_args!("the disk kept {kept} of {written} bytes; check free space and your quota")));
    }
    closed.persist(&target).map_err(|cause| failed(&cause.error))?;
    // The rename must be durable before the journal is deleted. Not every system can open a folder to sync it.
    match fs::File::open(folder) {
        Ok(folder) if is_synced => sync(&folder).map_err(|cause| failed(&cause)),
        _ => Ok(()),
    }
}

/// Syncs a file to disk, and succeeds without syncing if the file system does not support it.
pub fn sync(file: &fs::File) -> std::io::Result<()> {
    match file.sync_all() {
        Err(cause) if is_unsupported(&cause) => {
            plain_sync(file).or_else(|cause| if is_unsupported(&cause) { Ok(()) } else { Err(cause) })
        }
        outcome => outcome,
    }
}

/// Rust has no `ErrorKind` for ENOTTY (25), Apple's ENOTSUP (45), or Windows's "invalid function" (1) and "not
/// supported" (50).
fn is_unsupported(cause: &std::io::Error) -> bool {
    let codes = if cfg!(windows) { [1, 50] } else { [25, 45] };
    matches!(cause.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput)
        || cause.raw_os_error().is_some_and(|code| codes.contains(&code))
}

/// On macOS, `sync_all` uses `F_FULLFSYNC`, which network shares reject although they accept `fsync`.
fn plain_sync(_file: &fs::File) -> std::io::Result<()> {
    #[cfg(unix)]
    rustix::fs::fsync(_file)?;
    Ok(())
}

pub fn write_text(path: &Path, durability: Durability, text: &str) -> Result<()> {
    write_atomically(path, durability, |file| file.write_all(text.as_bytes()).map_err(Error::new))
}
