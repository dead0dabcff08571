//! What it takes, besides its texts, to read a program again without its files.

use std::path::{Path, PathBuf};

use super::tree::Module;
use super::{FragmentKind, Loader, Options, parse, parse_posted};
use crate::source::Report;
use crate::value::Data;

#[derive(Debug, Clone)]
pub enum Recipe {
    File {
        settings: Vec<(String, Data)>,
        entry: Option<String>,
        /// The path of each import, and what identifies the file there.
        imports: Vec<(String, String)>,
    },
    /// A query that a client has sent, in which `port name` needs no declaration.
    Posted(FragmentKind),
    /// A query of a host's or a guest's. One that is given variables is never stored.
    Fragment(FragmentKind),
}

/// A file's name and text.
pub type Text = (String, String);

struct Kept<'k> {
    files: &'k [Text],
    imports: &'k [(String, String)],
}

fn look_up<'k>(table: &'k [(String, String)], path: &Path) -> Option<&'k str> {
    let path = path.display().to_string();
    table.iter().find(|(key, _)| *key == path).map(|(_, found)| found.as_str())
}

impl Loader for Kept<'_> {
    fn identify(&self, path: &Path) -> PathBuf {
        look_up(self.imports, path).map_or_else(|| path.into(), PathBuf::from)
    }

    fn read(&self, path: &Path) -> std::io::Result<Vec<u8>> {
        look_up(self.files, path).map(Vec::from).ok_or_else(|| std::io::ErrorKind::NotFound.into())
    }
}

impl Recipe {
    /// `imported` are the files after the first, as the module's sources had them.
    pub fn follow(&self, (name, text): &Text, imported: &[Text]) -> Result<Module, Report> {
        match self {
            Self::File { settings, entry, imports } => {
                let loader = &Kept { files: imported, imports };
                parse(Path::new(name), text.as_str().into(), Options { loader, settings, entry: entry.as_deref() })
            }
            Self::Posted(kind) | Self::Fragment(kind) => parse_posted(name, text, *kind),
        }
    }
}
