//! Standard output, standard error, progress bars, and files that are written whole or not at all.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use same_file::Handle;
use tempfile::NamedTempFile;

/// Prints a result. A reader that has gone away, as `head` does, is no error.
pub fn print(text: impl Display) -> Result<()> {
    match writeln!(io::stdout().lock(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(error).context("cannot write to standard output")
        }
        _ => Ok(()),
    }
}

/// Prints to standard error, if it is there to be written to.
pub fn note(text: impl Display) {
    let _ = writeln!(io::stderr().lock(), "{text}");
}

/// A bar on standard error; it shows only on a terminal.
pub fn progress(length: u64, task: &str) -> ProgressBar {
    let template = "{prefix} {bar:30} {pos}/{len} {elapsed} {msg}";
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(length)
        .with_style(style)
        .with_prefix(task.to_owned())
        .with_finish(indicatif::ProgressFinish::AndClear)
}

/// A file being written. Its path is untouched until [`commit`](Self::commit).
pub struct Pending {
    path: PathBuf,
    sink: Sink,
}

enum Sink {
    Beside(NamedTempFile),
    /// A device, a pipe or one of our own streams, which a rename would replace rather than write to.
    Direct(Box<dyn Write>),
}

impl Pending {
    /// Fails now if `path` could not be written later.
    pub fn check(path: &Path) -> Result<()> {
        if is_stream(path) { Ok(()) } else { Self::create(path).map(drop) }
    }

    pub fn create(path: &Path) -> Result<Self> {
        Self::open(path).with_context(|| format!("cannot write {}", path.display()))
    }

    fn open(path: &Path) -> Result<Self> {
        let names_directory = path.to_string_lossy().ends_with(std::path::is_separator);
        ensure!(
            !path.is_dir() && !names_directory && path.file_name().is_some(),
            "it names a directory, not a file"
        );
        if is_stream(path) {
            let stream: Box<dyn Write> = match () {
                () if path == Path::new("-") || is_behind(path, Handle::stdout()) => Box::new(io::stdout()),
                () if is_behind(path, Handle::stderr()) => Box::new(io::stderr()),
                () => Box::new(File::options().write(true).open(path)?),
            };
            return Ok(Self { path: path.to_owned(), sink: Sink::Direct(stream) });
        }
        // A rename would pass over a read-only file and over a name that is too long.
        match File::options().write(true).open(path) {
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error.into()),
            _ => {}
        }
        let path = destination(path)?;
        let directory = path.parent().context("it has no directory")?;
        // `File::create_new` gives the usual permissions, where a temporary file's own would be private.
        let file = tempfile::Builder::new().make_in(directory, |path| File::create_new(path))?;
        if let Ok(old) = fs::metadata(&path) {
            file.as_file().set_permissions(old.permissions())?;
        }
        Ok(Self { path, sink: Sink::Beside(file) })
    }

    pub fn commit(self) -> Result<()> {
        let Sink::Beside(file) = self.sink else { return Ok(()) };
        let persist = || -> io::Result<()> {
            file.as_file().sync_all()?;
            file.persist(&self.path)?;
            Ok(())
        };
        persist().with_context(|| format!("cannot write {}", self.path.display()))
    }
}

impl Write for Pending {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.sink {
            Sink::Beside(file) => file.write(bytes),
            Sink::Direct(file) => match file.write(bytes) {
                Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(bytes.len()),
                written => written,
            },
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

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

pub fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = Pending::create(path)?;
    file.write_all(bytes).with_context(|| format!("cannot write {}", path.display()))?;
    file.commit()
}
