//! Writing that never harms an earlier result.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::error::{Error, Result};

/// Bytes gathered for each system call.
const BLOCK: usize = 1 << 17;

/// Has `body` write a temporary file beside `path`, and then renames it.
///
/// After a failure, whatever was at `path` is unchanged and nothing is left behind. A file that
/// is replaced keeps its permissions, a link is followed, and a pipe or a device is written to.
pub fn write_atomically(
    path: &Path,
    body: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    replace(path, body).map_err(|error| Error::from(error).in_file(path))
}

fn replace(path: &Path, body: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let fill = |file: &fs::File| {
        let mut out = BufWriter::with_capacity(BLOCK, file);
        body(&mut out).and_then(|()| out.flush())
    };
    let earlier = fs::metadata(path).ok();
    if earlier.as_ref().is_some_and(|earlier| !earlier.is_file()) {
        return fill(&fs::File::options().write(true).open(path)?);
    }
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    // Made by hand to get the permissions of any new file, and errors that name no temporary.
    let create = |name: &Path| fs::File::create_new(name);
    let temporary = tempfile::Builder::new().prefix(".scanfit").make_in(folder(&target), create)?;
    fill(temporary.as_file())?;
    if let Some(earlier) = earlier {
        temporary.as_file().set_permissions(earlier.permissions())?;
    }
    temporary.persist(&target).map(drop).map_err(|failure| failure.error)
}

/// The folder that `path` is in.
pub(super) fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
