//! How a command ends badly.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use scanfit_io::ErrorKind;

pub type Outcome<T = ()> = Result<T, Failure>;

/// The exit status after Ctrl-C, as shells have it.
pub const INTERRUPTED: u8 = 130;

/// A message and an exit status.
pub struct Failure {
    message: String,
    status: u8,
}

impl Failure {
    /// The command line itself is at fault.
    pub fn usage(message: impl Display) -> Self {
        Self { message: message.to_string(), status: 2 }
    }

    /// The work failed.
    pub fn new(message: impl Display) -> Self {
        Self { message: message.to_string(), status: 1 }
    }

    /// The result was written, but is not within the tolerance.
    pub fn missed(message: impl Display) -> Self {
        Self { message: message.to_string(), status: 3 }
    }

    /// The same failure, with the name of the file that it concerns.
    pub fn about(self, name: impl Display) -> Self {
        Self { message: format!("{name}: {}", self.message), ..self }
    }

    pub fn exit(self) -> ExitCode {
        // With standard error gone too, the status is all that can be said.
        let _ = writeln!(io::stderr(), "scanfit: {}", self.message);
        self.status.into()
    }
}

impl From<scanfit::Error> for Failure {
    fn from(error: scanfit::Error) -> Self {
        let status = if error == scanfit::Error::Cancelled { INTERRUPTED } else { 1 };
        Self { message: error.to_string(), status }
    }
}

impl From<scanfit_io::Error> for Failure {
    fn from(error: scanfit_io::Error) -> Self {
        match error.kind() {
            ErrorKind::Core(cause) => Self { message: error.to_string(), ..cause.into() },
            _ => Self::new(error),
        }
    }
}
