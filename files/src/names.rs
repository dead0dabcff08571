//! What the name of a file says about it.

use std::path::Path;

use quaq_calculus::syntax::is_identifier;

/// `FILE.qq:Name` as the file and the schedule.
pub fn split_entry(path: &Path) -> (&Path, Option<&str>) {
    match path.to_str().and_then(|text| text.rsplit_once(':')) {
        Some((file, entry)) if is_identifier(entry) && !path.exists() => (Path::new(file), Some(entry)),
        _ => (path, None),
    }
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// Whether it is a transition system.
pub fn is_aut(path: &Path) -> bool {
    has_extension(path, "aut") || has_extension(path, "gz")
}
