//! An output that is being written: a file, which appears only once it is whole, or a stream.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use same_file::Handle;

use super::draft::Draft;
use super::paths::{destination, is_behind, is_stream};
use crate::usage::require;

/// Fails now if one of `outputs` could not be written later, or would replace an input or another output.
pub fn check_paths<'a>(
    inputs: impl IntoIterator<Item = &'a PathBuf>,
    outputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let mut taken: Vec<_> = inputs.into_iter().filter_map(|path| destination(path).ok()).collect();
    for path in outputs.into_iter().filter(|path| !is_stream(path)) {
        Pending::check(path)?;
        let file = destination(path)?;
        let in_use = taken.contains(&file) || is_behind(path, Handle::stdin());
        require!(!in_use, "{} is used twice, and would be overwritten", path.display());
        taken.push(file);
    }
    Ok(())
}

/// A file being written. Its path is untouched until [`commit`](Self::commit).
pub struct Pending {
    path: PathBuf,
    sink: Sink,
}

enum Sink {
    Beside(Draft),
    /// A device, a pipe or one of our own streams, which a rename would replace rather than write to.
    Direct(Box<dyn Write>),
    /// A pipe whose reader has gone away, as `head` does, which is no error.
    Unread,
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
        Ok(Self { path: path.to_owned(), sink: Sink::Beside(Draft::new(destination(path)?)?) })
    }

    /// Whether all that is written from now on is lost.
    pub fn is_unread(&self) -> bool {
        matches!(self.sink, Sink::Unread)
    }

    pub fn commit(self) -> Result<()> {
        let Sink::Beside(draft) = self.sink else { return Ok(()) };
        draft.commit().with_context(|| format!("cannot write {}", self.path.display()))
    }
}

impl Write for Pending {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.sink {
            Sink::Beside(draft) => draft.file.write(bytes),
            Sink::Unread => Ok(bytes.len()),
            Sink::Direct(file) => match file.write(bytes) {
                Err(error) if error.kind() == ErrorKind::BrokenPipe => {
                    self.sink = Sink::Unread;
                    Ok(bytes.len())
                }
                written => written,
            },
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = Pending::create(path)?;
    file.write_all(bytes).with_context(|| format!("cannot write {}", path.display()))?;
    file.commit()
}
