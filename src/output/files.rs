//! Atomic file writes: a reader never sees a partly written file.

use std::fs;
use std::io::{BufWriter, ErrorKind, Seek, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::Mutex;

use tempfile::{NamedTempFile, TempPath};

use crate::error::{Error, Result};
use crate::sync::lock;

static WRITING: Mutex<()> = Mutex::new(());

/// Whether a file is synced to disk before it is renamed, so that it survives a power failure.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Durability {
    Synced,
    /// For output that is quick to recompute. A sync adds about 10% to the run time of the paper's experiment.
    Unsynced,
}

/// Waits for any write in progress and blocks all later writes. The program must exit afterwards.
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
    temporary_file(folder).map(drop).map_err(remedy)
}

/// Checks that a file can be appended to or, if it does not exist, created.
pub fn check_appendable(path: &Path) -> Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let opened = if path.exists() { fs::File::options().append(true).open(path).map(drop) } else { Ok(()) };
    opened.and_then(|()| temporary_file(folder).map(drop)).map_err(|cause| Error::file("write", path, cause))
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension)))
}

/// Whether two paths refer to the same file, which need not exist yet.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    resolved(a).is_some_and(|a| Some(a) == resolved(b))
}

/// The absolute path, with symbolic links resolved in the part that already exists.
fn resolved(path: &Path) -> Option<PathBuf> {
    let mut resolved = PathBuf::new();
    for part in std::path::absolute(path).ok()?.components() {
        match part {
            Component::ParentDir => _ = resolved.pop(),
            part => resolved.push(part),
        }
        resolved = resolved.canonicalize().unwrap_or(resolved);
    }
    Some(resolved)
}

/// Writes to a temporary file, and renames it to `path` only when it is complete.
pub fn write_atomically(
    path: &Path,
    durability: Durability,
    write: impl FnOnce(&mut (dyn Write + Send)) -> Result<()>,
) -> Result<()> {
    write_and_rename(path, durability, write, |closed| closed.persist(path).map_err(|cause| Error::new(cause.error)))
}

/// Compare-and-swap for a user's file: writes `new` only if the file still contains `old` or, when `old` is `None`,
/// still does not exist. Preserves the file's permissions and any symbolic link to it.
pub fn replace_unchanged(path: &Path, old: Option<&[u8]>, new: &[u8]) -> Result<()> {
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let changed = || Error::new("the file has changed since it was read, so it was not overwritten; try again");
    let rename = |closed: TempPath| {
        let Some(old) = old else {
            // Not every file system has a rename that refuses to overwrite, so check first.
            return if target.exists() { Err(changed()) } else { closed.persist(&target).map_err(Error::new) };
        };
        let in_use = |cause: std::io::Error| {
            Error::new(format!("{cause}; close the file in other programs, and check that it is writable"))
        };
        let file = fs::File::options().append(true).open(&target).map_err(in_use)?;
        // Lock out other robos-lab processes. On Windows the lock would also block our own read.
        if cfg!(unix) && matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock)) {
            return Err(changed());
        }
        // Ignore errors, since some file systems do not support permissions.
        let _ = file.metadata().and_then(|own| fs::set_permissions(&closed, own.permissions()));
        if fs::read(&target).map_err(in_use)? != old {
            return Err(changed());
        }
        let _held = cfg!(unix).then_some(file);
        closed.persist(&target).map_err(|cause| in_use(cause.error))
    };
    write_and_rename(&target, Durability::Synced, |file| file.write_all(new).map_err(Error::new), rename)
}

fn write_and_rename(
    path: &Path,
    durability: Durability,
    write: impl FnOnce(&mut (dyn Write + Send)) -> Result<()>,
    rename: impl FnOnce(TempPath) -> Result<()>,
) -> Result<()> {
    let _guard = lock(&WRITING);
    let failed = |cause: &dyn std::fmt::Display| Error::file("write", path, cause);
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let temporary = temporary_file(folder).map_err(|cause| failed(&cause))?;
    let mut writer = BufWriter::new(temporary.as_file());
    write(&mut writer).map_err(|cause| failed(&cause))?;
    writer.flush().map_err(|cause| failed(&cause))?;
    drop(writer);
    let is_synced = durability == Durability::Synced;
    if is_synced {
        sync(temporary.as_file()).map_err(|cause| failed(&cause))?;
    }
    // A network file system that is over quota may accept every write, then discard the data on close.
    let written = temporary.as_file().stream_position().map_err(|cause| failed(&cause))?;
    let closed = temporary.into_temp_path();
    let kept = fs::File::open(&closed).and_then(|file| file.metadata()).map_err(|cause| failed(&cause))?.len();
    if kept != written {
        return Err(failed(&format_args!("the disk kept {kept} of {written} bytes; check free space and your quota")));
    }
    rename(closed).map_err(|cause| failed(&cause))?;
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

fn temporary_file(folder: &Path) -> std::io::Result<NamedTempFile> {
    fs::create_dir_all(folder)?;
    // Create an ordinary file, so that it gets the user's default permissions.
    tempfile::Builder::new().prefix(".robos-").suffix(".tmp").make_in(folder, |path| fs::File::create_new(path))
}

pub fn write_text(path: &Path, durability: Durability, text: &str) -> Result<()> {
    write_atomically(path, durability, |file| file.write_all(text.as_bytes()).map_err(Error::new))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_concurrently_modified_file_is_not_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("sheet.csv");
        replace_unchanged(&path, None, b"first").unwrap();
        for old in [None, Some(&b"other"[..])] {
            assert!(replace_unchanged(&path, old, b"second").unwrap_err().to_string().contains("has changed"));
        }
        assert_eq!(fs::read(&path).unwrap(), b"first");
        replace_unchanged(&path, Some(b"first"), b"second").unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"second");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
