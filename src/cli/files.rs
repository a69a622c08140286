//! The file systems that the command lends to programs.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use andorra::{FileSystem, HostFiles, NoFiles};

use super::watchdog::Rescued;

/// Only these files, and only to read.
pub struct Sandbox(pub Vec<PathBuf>);

impl FileSystem for Sandbox {
    fn read(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        if self.0.iter().any(|source| source == path) { HostFiles.read(path) } else { NoFiles.read(path) }
    }
}

/// The files of the machine or of a sandbox, which a program can read and only seems to change.
pub struct Untouched(pub Option<Sandbox>);

impl FileSystem for Untouched {
    fn read(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        self.0.as_ref().map_or_else(|| HostFiles.read(path), |sandbox| sandbox.read(path))
    }

    fn write(&self, _: &Path, _: bool) -> io::Result<Box<dyn Write + Send>> {
        Ok(Box::new(io::sink()))
    }

    fn list(&self, path: &Path) -> io::Result<Vec<PathBuf>> {
        if self.0.is_some() { NoFiles.list(path) } else { HostFiles.list(path) }
    }

    fn remove(&self, _: &Path) -> io::Result<()> {
        Ok(())
    }

    fn identify(&self, path: &Path) -> PathBuf {
        HostFiles.identify(path)
    }
}

/// The files of the machine. What is written to them is flushed on every way out.
pub struct Files;

impl FileSystem for Files {
    fn read(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        HostFiles.read(path)
    }

    fn write(&self, path: &Path, append: bool) -> io::Result<Box<dyn Write + Send>> {
        Ok(Box::new(Rescued::new(HostFiles.write(path, append)?)))
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        HostFiles.remove(path)
    }

    fn list(&self, path: &Path) -> io::Result<Vec<PathBuf>> {
        HostFiles.list(path)
    }

    fn identify(&self, path: &Path) -> PathBuf {
        HostFiles.identify(path)
    }
}
