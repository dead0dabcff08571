//! Replaces a file's content in one step, so that a crash or a full disk leaves the old content whole.

use std::io::{Error, ErrorKind, Result, Write};
use std::path::Path;

/// A symbolic link stays as it is, and the file that it leads to is replaced.
pub fn replace(path: &Path, content: &[u8]) -> Result<()> {
    let target = path.canonicalize()?;
    let metadata = target.metadata()?;
    // Renaming needs only the folder's permission, and would override the file's own.
    if metadata.permissions().readonly() {
        return Err(Error::new(ErrorKind::PermissionDenied, "it is read-only"));
    }
    let mut draft = tempfile::Builder::new().prefix(".quaq-").tempfile_in(target.parent().unwrap_or(&target))?;
    draft.write_all(content)?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Not everyone may give a file away, so each of the two is kept only where that is allowed.
        _ = fchown(draft.as_file(), None, Some(metadata.gid()));
        _ = fchown(draft.as_file(), Some(metadata.uid()), None);
    }
    draft.as_file().set_permissions(metadata.permissions())?;
    draft.as_file().sync_all()?;
    draft.persist(&target)?;
    Ok(())
}
