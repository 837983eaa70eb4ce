//! Temporary files that a killed process does not leave behind for long.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::Path;
use std::time::Duration;

use tempfile::{NamedTempFile, TempPath};

const PREFIX: &str = ".robos-";
const SUFFIX: &str = ".tmp";
/// No write pauses for this long, so an older temporary file has been abandoned.
const ABANDONED_AFTER: Duration = Duration::from_secs(3600);

pub struct Temporary {
    pub file: File,
    /// `None` for a file without a name, which the system deletes when the process ends.
    name: Option<TempPath>,
}

impl Temporary {
    /// Creates the folder too. The file gets the user's default permissions.
    pub fn new(folder: &Path) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        if let Some(file) = unnamed(folder) {
            return Ok(Self { file, name: None });
        }
        remove_abandoned(folder);
        let (file, name) = named(folder, |path| File::create_new(path))?.into_parts();
        Ok(Self { file, name: Some(name) })
    }

    /// Errors are ignored: only root can give a file away, and some file systems have no permissions.
    pub fn inherit(&self, old: &Metadata) {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            let _ = fchown(&self.file, None, Some(old.gid())).and_then(|()| fchown(&self.file, Some(old.uid()), None));
        }
        let _ = self.file.set_permissions(old.permissions());
    }

    /// Closes the file, which then has a name in the folder.
    pub fn close(self, folder: &Path) -> io::Result<TempPath> {
        self.name.map_or_else(|| Ok(named(folder, |path| link(&self.file, path))?.into_temp_path()), Ok)
    }
}

fn named<F>(folder: &Path, create: impl FnMut(&Path) -> io::Result<F>) -> io::Result<NamedTempFile<F>> {
    tempfile::Builder::new().prefix(PREFIX).suffix(SUFFIX).make_in(folder, create)
}

fn remove_abandoned(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let is_ours = entry.file_name().to_str().is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX));
        let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
        if is_ours && age().is_some_and(|age| age > ABANDONED_AFTER) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// `None` where the file system lacks `O_TMPFILE`, as NFS does.
#[cfg(target_os = "linux")]
fn unnamed(folder: &Path) -> Option<File> {
    use std::os::unix::fs::OpenOptionsExt;
    let file = File::options().write(true).custom_flags(libc::O_TMPFILE).open(folder).ok();
    file.filter(|_| Path::new("/proc/self/fd").exists())
}

#[cfg(target_os = "linux")]
fn link(file: &File, path: &Path) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, linkat};
    let source = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file));
    Ok(linkat(CWD, source, CWD, path, AtFlags::SYMLINK_FOLLOW)?)
}

#[cfg(not(target_os = "linux"))]
fn unnamed(_folder: &Path) -> Option<File> {
    None
}

#[cfg(not(target_os = "linux"))]
fn link(_file: &File, _path: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_old_temporary_files_are_removed() {
        let folder = tempfile::tempdir().unwrap();
        let names = [".robos-old.tmp", ".robos-new.tmp", "mine.tmp"];
        for (name, hours) in names.into_iter().zip([2, 0, 2]) {
            let file = File::create(folder.path().join(name)).unwrap();
            file.set_modified(std::time::SystemTime::now() - hours * ABANDONED_AFTER).unwrap();
        }
        remove_abandoned(folder.path());
        assert_eq!(names.map(|name| folder.path().join(name).exists()), [false, true, true]);
    }
}
