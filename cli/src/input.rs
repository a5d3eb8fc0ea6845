//! The files that a command reads.

use std::path::PathBuf;

use scanfit_io::{Loaded, ReadOptions};

use crate::failure::{Failure, Outcome};
use crate::session::Session;

#[derive(clap::Args)]
pub struct Input {
    /// The scan. Several files are taken as one
    #[arg(required = true, value_name = "SCAN")]
    files: Vec<PathBuf>,
}

impl Input {
    /// Reads the files; with `keep_all`, their faces and attributes too.
    pub fn read(&self, session: &Session, keep_all: bool) -> Outcome<Loaded> {
        let mut options = ReadOptions::default();
        options.keep_all = keep_all;
        let loaded = session
            .stage("reading", || scanfit_io::read(&session.context, &self.files, &options))?;
        session.warn(&loaded.warnings);
        Ok(loaded)
    }

    /// The outcome of a job on these files, with their names on a failure.
    pub fn blame<T>(&self, outcome: scanfit::Result<T>) -> Outcome<T> {
        let names = || self.files.iter().map(|file| file.display().to_string()).collect::<Vec<_>>();
        outcome.map_err(|error| Failure::from(error).about(names().join(", ")))
    }
}
