//! The file system that a host lends to an engine.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

/// How a file is opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OpenMode {
    /// For reading.
    Read,
    /// For writing, emptied first.
    Write,
    /// For writing at its end.
    Append,
}

/// All the access to files that a program has, through `open/3`, `consult/1` or anything else.
///
/// Each method refuses unless it is implemented.
pub trait FileSystem: Send + Sync {
    /// Opens a file for reading.
    fn read(&self, _path: &Path) -> io::Result<Box<dyn Read + Send>> {
        Err(refusal())
    }

    /// Opens a file for writing, and creates it if need be.
    fn write(&self, _path: &Path, _append: bool) -> io::Result<Box<dyn Write + Send>> {
        Err(refusal())
    }

    /// Deletes a file.
    fn remove(&self, _path: &Path) -> io::Result<()> {
        Err(refusal())
    }

    /// The names of what a directory holds.
    fn list(&self, _path: &Path) -> io::Result<Vec<PathBuf>> {
        Err(refusal())
    }

    /// One name for all the paths that lead to a file, so that it is loaded only once.
    fn identify(&self, path: &Path) -> PathBuf {
        path.to_owned()
    }
}

fn refusal() -> io::Error {
    io::Error::new(io::ErrorKind::PermissionDenied, "this program may not use files")
}

/// No file can be opened. An engine has this unless it is given another.
#[derive(Debug)]
pub struct NoFiles;

impl FileSystem for NoFiles {}

/// The files of the machine, with the rights of the process.
#[derive(Debug)]
pub struct HostFiles;

impl FileSystem for HostFiles {
    fn read(&self, path: &Path) -> io::Result<Box<dyn Read + Send>> {
        if path.is_dir() {
            return Err(io::Error::new(io::ErrorKind::IsADirectory, "it is a directory"));
        }
        Ok(Box::new(File::open(path)?))
    }

    fn write(&self, path: &Path, append: bool) -> io::Result<Box<dyn Write + Send>> {
        let file = OpenOptions::new().create(true).write(true).append(append).truncate(!append).open(path)?;
        Ok(Box::new(BufWriter::new(file)))
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        std::fs::remove_file(path)
    }

    fn list(&self, path: &Path) -> io::Result<Vec<PathBuf>> {
        path.read_dir()?.map(|entry| Ok(entry?.file_name().into())).collect()
    }

    fn identify(&self, path: &Path) -> PathBuf {
        path.canonicalize().unwrap_or_else(|_| path.to_owned())
    }
}
