//! What an output path leads to.

use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result};
use same_file::Handle;

/// Whether writing to `path` adds to a stream, rather than replacing a file.
pub fn is_stream(path: &Path) -> bool {
    path == Path::new("-")
        || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
        || is_behind(path, Handle::stdout())
        || is_behind(path, Handle::stderr())
}

/// Whether `path` is the regular file that a standard stream is redirected to or from.
pub fn is_behind(path: &Path, stream: io::Result<Handle>) -> bool {
    path.is_file() && stream.is_ok_and(|stream| Handle::from_path(path).is_ok_and(|file| file == stream))
}

/// The file that `path` means, whether or not it exists yet, with every symbolic link followed.
pub fn destination(path: &Path) -> Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    // A longer chain is a loop, which opening the file has reported already.
    for _ in 0..40 {
        let Ok(target) = fs::read_link(&path) else { break };
        path = path.with_file_name("").join(target);
    }
    let (directory, name) = path.parent().zip(path.file_name()).context("it names no file")?;
    Ok(fs::canonicalize(directory)?.join(name))
}
