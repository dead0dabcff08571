//! Making maps and sets, and looking into them and into lists.

use quaq_calculus::meter::Meter;
use quaq_calculus::value::Tree;
use quaq_kernel::Value as Raw;

use super::Anchor;
use crate::{Error, Value};

fn key(value: impl Into<Value>) -> Result<Raw, Error> {
    let Value { raw, .. } = value.into();
    raw.require_key(&mut Meter::default()).map_err(|halt| Error::of_conversion(*halt))?;
    Ok(raw)
}

impl Value {
    /// A map. Of equal keys the last wins. It fails if a key holds a queue or a process.
    ///
    /// ```
    /// assert_eq!(quaq::Value::map([("qty", 3), ("id", 7)])?.to_string(), r#"{"id": 7, "qty": 3}"#);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn map(entries: impl IntoIterator<Item = (impl Into<Self>, impl Into<Self>)>) -> Result<Self, Error> {
        let (mut slots, mut anchors) = (Vec::new(), Vec::new());
        for (name, value) in entries {
            let Self { raw, anchor } = value.into();
            anchors.extend((!raw.measure().is_data()).then_some(anchor));
            slots.push([key(name)?, raw]);
        }
        let raw = Raw::map(&mut slots);
        Ok(Self::within(raw.clone(), &Anchor::join(&anchors, &raw)))
    }

    /// A set. It fails if an item holds a queue or a process.
    ///
    /// ```
    /// assert_eq!(quaq::Value::set([2, 1, 2])?.to_string(), "set(1, 2)");
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn set(items: impl IntoIterator<Item = impl Into<Self>>) -> Result<Self, Error> {
        Ok(Self::of_data(Raw::set(items.into_iter().map(key).collect::<Result<_, _>>()?)))
    }

    /// A map's value for this key, a list's item at this index, or the item of a set that equals it.
    ///
    /// ```
    /// let order = quaq::value!("{lines: [{sku: 4}]}")?;
    /// assert_eq!(order.get("lines").and_then(|lines| lines.get(0)?.get("sku")), Some(4.into()));
    /// assert_eq!(order.get("note"), None);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn get(&self, key: impl Into<Self>) -> Option<Self> {
        let key = self::key(key).ok()?;
        let found = match key {
            Raw::Int(index) if self.raw.is_list() => self.raw.item(index.try_into().ok()?),
            _ => self.raw.as_map().or(self.raw.as_set())?.get(&key),
        };
        found.map(|raw| self.part(raw))
    }

    /// What `for` visits: the items of a list or set, or the keys of a map. `None` for any other value.
    ///
    /// ```
    /// assert!(quaq::Value::set([2, 1])?.items().unwrap().eq([1.into(), 2.into()]));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn items(&self) -> Option<impl Iterator<Item = Self>> {
        let (list, keyed) = (self.raw.items(), self.raw.as_map().or(self.raw.as_set()).map(Tree::keys));
        (list.is_some() || keyed.is_some())
            .then(|| list.into_iter().flatten().chain(keyed.into_iter().flatten()).map(|raw| self.part(raw)))
    }

    /// A map's keys, in order, each with its value. `None` for any other value.
    ///
    /// ```
    /// assert!(quaq::value!("{id: 7}")?.entries().unwrap().eq([("id".into(), 7.into())]));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn entries(&self) -> Option<impl Iterator<Item = (Self, Self)>> {
        Some(self.raw.as_map()?.pairs().map(|(key, value)| (self.part(key), self.part(value))))
    }

    fn part(&self, raw: &Raw) -> Self {
        Self::within(raw.clone(), &self.anchor)
    }
}
