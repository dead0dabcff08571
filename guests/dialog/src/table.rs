//! The SQL. Names come only from the map, and are quoted. What a script gives is only ever a parameter.

use quaq_kernel::Value;
use rusqlite::types::{Value as Cell, ValueRef};
use rusqlite::{Connection, params_from_iter};

use crate::problem::Problem;

pub struct Table {
    pub name: String,
    pub key: String,
    pub properties: Vec<Property>,
}

pub struct Property {
    pub name: String,
    pub column: String,
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// `None` for what no column can hold. A decimal goes as text, which a numeric column converts.
pub fn cell(value: &Value) -> Option<Cell> {
    Some(match value {
        Value::Top | Value::Null => Cell::Null,
        Value::Bool(truth) => Cell::Integer((*truth).into()),
        Value::Int(number) => Cell::Integer(*number),
        Value::Decimal(number) => Cell::Text(number.to_string()),
        Value::Text(_) | Value::Rope(_) => Cell::Text(value.as_text()?.to_string()),
        Value::List(_) | Value::Set(_) | Value::Map(_) => return None,
        Value::Pair(_) | Value::Element(_) | Value::Port(_) | Value::Process(_) | Value::Sealed(_) => return None,
    })
}

fn value(cell: ValueRef) -> Option<Value> {
    match cell {
        ValueRef::Null => Some(Value::Top),
        ValueRef::Integer(number) => Some(Value::Int(number)),
        ValueRef::Real(number) => Value::parse_number(&number.to_string()).ok()?,
        ValueRef::Text(bytes) => str::from_utf8(bytes).ok().map(Value::text),
        ValueRef::Blob(_) => None,
    }
}

impl Table {
    /// A column is named with its table, since SQLite reads a lone quoted name that it does not know as a string.
    pub fn check(connection: &Connection, table: &str, column: Option<&String>) -> Result<(), String> {
        let column = column.map_or("1".into(), |column| format!("{}.{}", quoted(table), quoted(column)));
        connection.prepare(&format!("SELECT {column} FROM {}", quoted(table))).map(drop).map_err(|error| match error {
            rusqlite::Error::SqlInputError { msg, .. } => msg,
            other => other.to_string(),
        })
    }

    /// A key column without a type compares `129` and `"129"` as different, so both are tried.
    fn row(&self) -> String {
        format!("{} IN (?1, ?2)", quoted(&self.key))
    }

    fn keys(id: &str) -> [Cell; 2] {
        let number = id.parse::<i64>().ok().filter(|number| number.to_string() == id);
        [Cell::Text(id.into()), number.map_or(Cell::Null, Cell::Integer)]
    }

    fn only_one(count: usize, id: &str) -> Result<(), Problem> {
        match count {
            0 => Err(Problem::UnknownObject(Value::text(id).brief())),
            1 => Ok(()),
            _ => Err(Problem::AmbiguousObject(Value::text(id).brief())),
        }
    }

    /// An entry `name * value * top` for each of these properties.
    pub fn read(&self, connection: &Connection, id: &str, projection: &[usize]) -> Result<Vec<Value>, Problem> {
        let columns: String = projection.iter().map(|&rank| quoted(&self.properties[rank].column) + ", ").collect();
        let sql = format!("SELECT {columns}1 FROM {} WHERE {} LIMIT 2", quoted(&self.name), self.row());
        let mut statement = connection.prepare_cached(&sql)?;
        let (mut rows, mut entries, mut count) = (statement.query(Self::keys(id))?, Vec::new(), 0);
        while let Some(row) = rows.next()? {
            for (at, Property { name, .. }) in projection.iter().map(|&rank| &self.properties[rank]).enumerate() {
                let value = value(row.get_ref(at)?).ok_or_else(|| Problem::Unreadable(name.clone()))?;
                entries.push(Value::list([Value::text(name), value].into_iter()));
            }
            count += 1;
        }
        Self::only_one(count, id).map(|()| entries)
    }

    /// Makes all the changes, or none.
    pub fn write(&self, connection: &mut Connection, id: &str, changes: Vec<(usize, Cell)>) -> Result<(), Problem> {
        if changes.is_empty() {
            return self.read(connection, id, &[]).map(drop);
        }
        let setting =
            |(number, (rank, _)): (_, &(usize, _))| format!("{} = ?{number}", quoted(&self.properties[*rank].column));
        let settings: Vec<_> = (3..).zip(&changes).map(setting).collect();
        let sql = format!("UPDATE {} SET {} WHERE {}", quoted(&self.name), settings.join(", "), self.row());
        let transaction = connection.transaction()?;
        let cells = Self::keys(id).into_iter().chain(changes.into_iter().map(|(_, cell)| cell));
        Self::only_one(transaction.execute(&sql, params_from_iter(cells))?, id)?;
        Ok(transaction.commit()?)
    }
}
