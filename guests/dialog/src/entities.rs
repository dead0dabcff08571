//! The map from logical classes and properties to tables and columns.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use quaq_calculus::source::{Diagnostic, Report, Sources, Span, decode};
use rusqlite::{Connection, OpenFlags};
use serde::Deserialize;
use toml::Spanned;

use crate::table::{Property, Table};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Map {
    database: Spanned<PathBuf>,
    class: BTreeMap<String, Class>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Class {
    table: Spanned<String>,
    key: Spanned<String>,
    properties: BTreeMap<String, Spanned<String>>,
}

/// A map that has been checked against its database.
pub struct Entities {
    connection: Mutex<Connection>,
    /// In the order of their names.
    pub(crate) classes: Vec<(String, Table)>,
}

impl Entities {
    /// `path` is the map's, and the database is found from there.
    pub fn open(path: &Path, bytes: Vec<u8>) -> Result<Self, Report> {
        let (name, mut sources) = (path.display().to_string(), Sources::default());
        let file = sources.add(&name, decode(bytes).map_err(|bad| bad.report(&name))?);
        let error = |range, title: String, help: &str| {
            Report::of(sources.clone(), Diagnostic::error(Span::new(file, range), title).help(help))
        };
        let map: Map = toml::from_str(sources.text(file)).map_err(|cause| {
            let help =
                "a map has `database = \"FILE\"`, and each `[class.\"NAME\"]` a `table`, a `key` and `properties`";
            error(cause.span().unwrap_or(0..0), cause.message().into(), help)
        })?;
        let database = path.parent().unwrap_or(Path::new("")).join(map.database.get_ref());
        let connection = connect(&database).map_err(|cause| {
            let title = format!("cannot open {}: {cause}", database.display());
            error(map.database.span(), title, "it must be a SQLite file, and its path counts from the map's folder")
        })?;
        let mut classes = Vec::new();
        for (name, Class { table, key, properties }) in map.class {
            let check = |what: &Spanned<String>, column| {
                Table::check(&connection, table.get_ref(), column).map_err(|cause| {
                    error(what.span(), format!("the database has no `{}`: {cause}", what.get_ref()), "mend the name")
                })
            };
            check(&table, None)?;
            std::iter::once(&key)
                .chain(properties.values())
                .try_for_each(|column| check(column, Some(column.get_ref())))?;
            let mut properties: Vec<_> = properties.into_iter().collect();
            properties.sort_by_key(|(_, column)| column.span().start);
            let properties =
                properties.into_iter().map(|(name, column)| Property { name, column: column.into_inner() });
            classes.push((
                name,
                Table { name: table.into_inner(), key: key.into_inner(), properties: properties.collect() },
            ));
        }
        Ok(Self { connection: Mutex::new(connection), classes })
    }

    pub(crate) fn connection(&self) -> MutexGuard<'_, Connection> {
        self.connection.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn connect(path: &Path) -> rusqlite::Result<Connection> {
    // Without the flag that creates it, so that a misspelt path is not taken for an empty database.
    // SQLite would take a path that starts with `file:` for a URI.
    let connection = Connection::open_with_flags(Path::new(".").join(path), OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    connection.pragma_update(None, "foreign_keys", true)?;
    connection.query_row("SELECT count(*) FROM sqlite_schema", [], |_| Ok(()))?;
    Ok(connection)
}
