//! Extends a user's file in place, which keeps its owner, its permissions and all links to it.

use std::fs::{File, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::Path;

use super::files::{WRITING, open_writable, resolved, sync};
use super::temporary::Temporary;
use crate::error::{Error, Result, bail};
use crate::sync::lock;

/// Fails if LibreOffice or Excel has the file open, because saving it there would undo the change.
pub fn check_not_open(path: &Path) -> Result<()> {
    for path in [path.to_owned()].into_iter().chain(resolved(path)) {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let markers = [format!(".~lock.{name}#"), format!("~${name}")].map(|marker| path.with_file_name(marker));
        if let Some(marker) = markers.iter().find(|marker| marker.exists()) {
            bail!("{name} is open in a spreadsheet program; close it, or delete {} if it is not", marker.display());
        }
    }
    Ok(())
}

/// Checks that [`extend`] could write the file now.
pub fn check_extendable(path: &Path) -> Result<()> {
    check_not_open(path)?;
    let target = resolved(path).unwrap_or_else(|| path.to_owned());
    let opened = match target.parent() {
        Some(folder) if !target.exists() => Temporary::new(folder).map(drop),
        _ => open_writable(&target).map(drop),
    };
    opened.map_err(|cause| Error::file("write", path, cause))
}

/// Changes the content from `old` to the longer `new`, unless the file has changed since `old` was read. A missing
/// file counts as empty. After an error the file is as it was.
pub fn extend(path: &Path, old: &[u8], new: &[u8]) -> Result<()> {
    check_extendable(path)?;
    let _guard = lock(&WRITING);
    let write = || {
        let mut file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        // This keeps out other robos-lab processes. Some network file systems have no locks.
        let (is_locked, mut found) = (matches!(file.try_lock(), Err(TryLockError::WouldBlock)), Vec::new());
        if is_locked || file.read_to_end(&mut found)? != old.len() || found != old {
            return Err(io::Error::other("the file has changed since it was read, so nothing was added; try again"));
        }
        let outcome = grow(&mut file, old, new);
        if outcome.is_err() {
            file.set_len(old.len() as u64)?;
            if !new.starts_with(old) {
                file.rewind().and_then(|()| file.write_all(old))?;
            }
        }
        outcome
    };
    write().map_err(|cause| Error::file("write", path, cause))
}

/// The file is positioned at its end.
fn grow(file: &mut File, old: &[u8], new: &[u8]) -> io::Result<()> {
    if let Some(added) = new.strip_prefix(old) {
        return write_at_once(file, added);
    }
    // Blank lines reserve the space first, so that a full disk cannot interrupt the rewriting of existing rows.
    write_at_once(file, &vec![b'\n'; new.len() - old.len()])?;
    file.rewind()?;
    write_at_once(file, new)
}

/// After a short write, a second one could get the process killed for exceeding its file size limit.
fn write_at_once(file: &mut File, bytes: &[u8]) -> io::Result<()> {
    if file.write(bytes)? < bytes.len() {
        return Err(io::Error::other("the disk took only part of the rows; check free space and your quota"));
    }
    sync(file)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_has_changed_is_not_extended() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("sheet.csv");
        extend(&path, b"", b"first").unwrap();
        for old in [&b""[..], b"other"] {
            assert!(extend(&path, old, &[old, b"second"].concat()).unwrap_err().to_string().contains("has changed"));
        }
        assert_eq!(std::fs::read(&path).unwrap(), b"first");
        extend(&path, b"first", b"first, second").unwrap();
        assert_eq!(std::fs::read(&path).unwrap(), b"first, second");
    }
}
