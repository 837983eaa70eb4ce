//! Writes files so that none is ever seen half-written.

use std::fs;
use std::io::{BufWriter, ErrorKind, Seek, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::Mutex;

use tempfile::{NamedTempFile, TempPath};

use crate::error::{Error, Result};
use crate::sync::lock;

static WRITING: Mutex<()> = Mutex::new(());

/// Whether a file is to be on the disk, safe from a loss of power, before it takes its name.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Durability {
    Synced,
    /// For what can be had again in moments. A sync takes a tenth of the paper's study.
    Unsynced,
}

/// Waits for a file under way and keeps new ones from starting. The program must exit afterwards.
pub fn finish_writing() {
    std::mem::forget(WRITING.lock());
}

/// Creates the folder and tries it. `option` is what named it.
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

pub fn has_ending(path: &Path, endings: &[&str]) -> bool {
    path.extension().is_some_and(|own| endings.iter().any(|ending| own.eq_ignore_ascii_case(ending)))
}

/// Whether two paths lead to one file, which need not exist yet.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    resolved(a).is_some_and(|a| Some(a) == resolved(b))
}

/// With its links followed as far as it exists. Writing would create the folders after that.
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

/// Writes under a temporary name, and renames only once the disk has it all.
pub fn write_atomically(
    path: &Path,
    durability: Durability,
    write: impl FnOnce(&mut (dyn Write + Send)) -> Result<()>,
) -> Result<()> {
    write_and_rename(path, durability, write, |closed| closed.persist(path).map_err(|cause| Error::new(cause.error)))
}

/// Replaces a user's file if it still holds `old`, or creates it if that is none and it still does not exist. It keeps
/// the file's permissions, and any link to it.
pub fn replace_unchanged(path: &Path, old: Option<&[u8]>, new: &[u8]) -> Result<()> {
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let changed = || Error::new("it has changed since it was read, so it is left as it is; ask again");
    let rename = |closed: TempPath| {
        let Some(old) = old else {
            // Not every disk can rename only where no file is.
            return if target.exists() { Err(changed()) } else { closed.persist(&target).map_err(Error::new) };
        };
        let in_use = |cause: std::io::Error| {
            Error::new(format!("{cause}; close it in other programs, and check that it may be changed"))
        };
        let file = fs::File::options().append(true).open(&target).map_err(in_use)?;
        // Keeps out another start of this program. Windows would keep out our own reading too.
        if cfg!(unix) && matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock)) {
            return Err(changed());
        }
        // A disk that has no permissions may refuse them.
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
    // A network disk over its quota accepts every write, and drops them when the file is closed.
    let written = temporary.as_file().stream_position().map_err(|cause| failed(&cause))?;
    let closed = temporary.into_temp_path();
    let kept = fs::File::open(&closed).and_then(|file| file.metadata()).map_err(|cause| failed(&cause))?.len();
    if kept != written {
        return Err(failed(&format_args!("the disk kept {kept} of {written} bytes; check its space and your quota")));
    }
    rename(closed).map_err(|cause| failed(&cause))?;
    // The new name must be on the disk before the journal goes. Not every system lets a folder be opened.
    match fs::File::open(folder) {
        Ok(folder) if is_synced => sync(&folder).map_err(|cause| failed(&cause)),
        _ => Ok(()),
    }
}

/// Has the disk keep a file, as far as that disk can promise it.
pub fn sync(file: &fs::File) -> std::io::Result<()> {
    match file.sync_all() {
        Err(cause) if is_unsupported(&cause) => {
            plain_sync(file).or_else(|cause| if is_unsupported(&cause) { Ok(()) } else { Err(cause) })
        }
        outcome => outcome,
    }
}

/// Rust has no kind for ENOTTY (25) or for Apple's ENOTSUP (45), nor for Windows's "invalid function" (1) or "not supported" (50).
fn is_unsupported(cause: &std::io::Error) -> bool {
    let codes = if cfg!(windows) { [1, 50] } else { [25, 45] };
    matches!(cause.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput)
        || cause.raw_os_error().is_some_and(|code| codes.contains(&code))
}

/// On Apple, Rust asks for `F_FULLFSYNC`, which network shares refuse though they take an `fsync`.
fn plain_sync(_file: &fs::File) -> std::io::Result<()> {
    #[cfg(unix)]
    rustix::fs::fsync(_file)?;
    Ok(())
}

fn temporary_file(folder: &Path) -> std::io::Result<NamedTempFile> {
    fs::create_dir_all(folder)?;
    // Opened as an ordinary file, so that it gets the user's usual permissions.
    tempfile::Builder::new().prefix(".robos-").suffix(".tmp").make_in(folder, |path| fs::File::create_new(path))
}

pub fn write_text(path: &Path, durability: Durability, text: &str) -> Result<()> {
    write_atomically(path, durability, |file| file.write_all(text.as_bytes()).map_err(Error::new))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_changed_meanwhile_is_left_as_it_is() {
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
