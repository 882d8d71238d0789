//! The next contents of a file, kept where a killed process leaves nothing behind.
//!
//! They are written to a file without a name, which the system removes with the process. Only a named
//! file can replace another atomically, so the draft gets a name for the instant before it does. That
//! name follows from the target's, so what a kill in that instant leaves is removed by the next draft.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Seek};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

pub(super) struct Draft {
    pub file: File,
    target: PathBuf,
    /// The name that it has just before it replaces the target.
    staged: PathBuf,
}

impl Draft {
    /// `target` must be absolute, and have a file name.
    pub fn new(target: PathBuf) -> io::Result<Self> {
        // A hash, since the target's own name may be as long as a name can be.
        let hash = xxh3_64(target.file_name().unwrap_or_default().as_encoded_bytes());
        let staged = target.with_file_name(format!(".spgm-{hash:016x}.tmp"));
        let file = create_unnamed(target.parent().unwrap_or(&target))?;
        remove_if_abandoned(&staged);
        Ok(Self { file, target, staged })
    }

    pub fn commit(mut self) -> io::Result<()> {
        let _locked = self.stage()?;
        fs::rename(&self.staged, &self.target).inspect_err(|_| drop(fs::remove_file(&self.staged)))
    }

    /// Gives the contents the staged name, once no other process that writes the same target has it.
    fn stage(&mut self) -> io::Result<File> {
        const TRIES: u32 = 200;
        self.prepare(&self.file)?;
        for _ in 1..TRIES {
            match self.link_or_copy() {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => remove_if_abandoned(&self.staged),
                staged => return staged,
            }
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        self.link_or_copy()
    }

    fn link_or_copy(&mut self) -> io::Result<File> {
        if link(&self.file, &self.staged).is_ok() {
            return self.file.try_clone();
        }
        let mut copy = File::create_new(&self.staged)?;
        let _ = copy.try_lock();
        let copied = self.file.rewind().and_then(|()| io::copy(&mut self.file, &mut copy));
        copied.and_then(|_| self.prepare(&copy)).inspect_err(|_| drop(fs::remove_file(&self.staged)))?;
        Ok(copy)
    }

    /// The lock shows that a staged file is not abandoned. Not every file system has locks.
    fn prepare(&self, file: &File) -> io::Result<()> {
        let _ = file.try_lock();
        if let Ok(old) = fs::metadata(&self.target) {
            file.set_permissions(old.permissions())?;
        }
        file.sync_all()
    }
}

fn remove_if_abandoned(staged: &Path) {
    // Opening anything but a regular file could block.
    if fs::symlink_metadata(staged).is_ok_and(|metadata| metadata.is_file())
        && let Ok(file) = File::open(staged)
        && !matches!(file.try_lock(), Err(TryLockError::WouldBlock))
    {
        let _ = fs::remove_file(staged);
    }
}

/// With the usual permissions of a new file, if it can be linked.
fn create_unnamed(directory: &Path) -> io::Result<File> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{Mode, OFlags, open};
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        if let Ok(file) = open(directory, flags, Mode::from_raw_mode(0o666)) {
            return Ok(file.into());
        }
    }
    tempfile::tempfile_in(directory)
}

#[cfg(target_os = "linux")]
fn link(file: &File, name: &Path) -> io::Result<()> {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, linkat};
    Ok(linkat(CWD, format!("/proc/self/fd/{}", file.as_raw_fd()), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
}

#[cfg(not(target_os = "linux"))]
fn link(_: &File, _: &Path) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn only_an_abandoned_staged_file_is_removed() {
        let scratch = tempfile::tempdir().unwrap();
        let target = scratch.path().join("result");
        let mut first = Draft::new(target.clone()).unwrap();
        let held = first.stage().unwrap();
        let staged = first.staged.clone();
        drop(Draft::new(target.clone()).unwrap());
        assert!(staged.exists());
        drop((first, held));
        drop(Draft::new(target).unwrap());
        assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 0);
    }

    #[test]
    fn a_draft_that_cannot_be_linked_is_copied() {
        let scratch = tempfile::tempdir().unwrap();
        let target = scratch.path().join("result");
        let mut draft = Draft::new(target.clone()).unwrap();
        // A file that has had a name and lost it can never be linked again.
        draft.file = tempfile::NamedTempFile::new_in(scratch.path()).unwrap().into_file();
        draft.file.write_all(b"whole").unwrap();
        draft.commit().unwrap();
        assert_eq!(fs::read(target).unwrap(), b"whole");
        assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 1);
    }
}
