//! Why a file could not be read or written.

use std::path::Path;
use std::{fmt, io};

/// The kind of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The system could not open, read or write the file.
    System,
    /// The file breaks its format, passes a limit, or can be read in two ways.
    BadFile,
    /// The format is not one that is read, or cannot hold what was to be written.
    Unsupported,
    /// Memory ran out, the host cancelled, or an argument is out of range.
    Core(scanfit::Error),
}

/// Why a file could not be read or written. Displayed, it names the file and the cause.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// What kind of failure it was.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    #[cold]
    pub(crate) fn malformed(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::BadFile, message: message.into() }
    }

    #[cold]
    pub(crate) fn unsupported(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Unsupported, message: message.into() }
    }

    /// The same error, said to be in `place`: a file, a scan or a line.
    #[cold]
    pub(crate) fn within(self, place: impl fmt::Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }

    /// The same error, with the name of the file that it concerns.
    #[must_use]
    pub fn in_file(self, path: &Path) -> Self {
        self.within(path.display())
    }
}

/// Returns a [`BadFile`](ErrorKind::BadFile) error with a formatted message.
macro_rules! refuse {
    ($($format:tt)*) => {
        return Err($crate::error::Error::malformed(format!($($format)*)))
    };
}
pub(crate) use refuse;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl From<scanfit::Error> for Error {
    #[cold]
    fn from(error: scanfit::Error) -> Self {
        Self { kind: ErrorKind::Core(error), message: error.to_string() }
    }
}

impl From<io::Error> for Error {
    #[cold]
    fn from(error: io::Error) -> Self {
        // Our own errors travel through decoders inside an `io::Error`.
        error
            .downcast()
            .unwrap_or_else(|error| Self { kind: ErrorKind::System, message: error.to_string() })
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        Self::other(error)
    }
}
