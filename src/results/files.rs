//! Writes files so that none is ever seen half-written.

use std::fs;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::Mutex;

use tempfile::NamedTempFile;

use crate::error::{Error, Result};
use crate::sync::lock;

static WRITING: Mutex<()> = Mutex::new(());

/// Waits for a file under way and keeps new ones from starting. The program must exit afterwards.
pub fn finish_writing() {
    std::mem::forget(WRITING.lock());
}

/// Creates the folder and tries it.
pub fn check_writable(folder: &Path) -> Result<()> {
    let remedy =
        |cause| Error::file("write to the output folder", folder, format_args!("{cause}; choose another with --out"));
    temporary_file(folder).map(drop).map_err(remedy)
}

/// Writes under a temporary name, then renames.
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut (dyn Write + Send)) -> Result<()>) -> Result<()> {
    let _guard = lock(&WRITING);
    let failed = |cause: &dyn std::fmt::Display| Error::file("write", path, cause);
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let temporary = temporary_file(folder).map_err(|cause| failed(&cause))?;
    let mut writer = BufWriter::new(temporary.as_file());
    write(&mut writer).map_err(|cause| failed(&cause))?;
    writer.flush().map_err(|cause| failed(&cause))?;
    drop(writer);
    temporary.persist(path).map(drop).map_err(|cause| failed(&cause.error))
}

fn temporary_file(folder: &Path) -> std::io::Result<NamedTempFile> {
    fs::create_dir_all(folder)?;
    // Opened as an ordinary file, so that it gets the user's usual permissions.
    tempfile::Builder::new().prefix(".robos-").suffix(".tmp").make_in(folder, |path| fs::File::create_new(path))
}

pub fn write_text(path: &Path, text: &str) -> Result<()> {
    write_atomically(path, |file| file.write_all(text.as_bytes()).map_err(Error::new))
}
