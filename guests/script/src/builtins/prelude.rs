//! Finds a built-in by its name. Those of `prelude.adl` are compiled when first needed, and linked one by one.

use std::sync::{LazyLock, OnceLock};

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_calculus::source::FileId;

use super::Primitive;
use crate::code::{Code, Origin};
use crate::syntax::{Datum, Shape, read};

static PRELUDE: LazyLock<HashMap<ArcStr, Definition>> = LazyLock::new(|| {
    let named = |datum: Datum| {
        let (Shape::List(formals) | Shape::Dotted(formals)) = &datum.arguments_of("define")?.first()?.shape else {
            return None;
        };
        Some((formals.first()?.symbol()?.clone(), Definition { datum, code: OnceLock::new() }))
    };
    read(FileId::default(), include_str!("prelude.adl")).into_iter().flatten().filter_map(named).collect()
});

pub struct Definition {
    datum: Datum,
    code: OnceLock<Option<Code>>,
}

impl Definition {
    pub fn code(&self) -> Option<&Code> {
        let compile = || Code::compile(std::slice::from_ref(&self.datum), Origin::Prelude).ok();
        self.code.get_or_init(compile).as_ref()
    }
}

/// Whose names are meant. A script can give its own meaning to a built-in's name, and the prelude does not notice.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Realm {
    User,
    Prelude,
}

#[derive(Clone, Copy)]
pub enum Builtin {
    /// It is a variable and no literal, so that a script can have a `null` of its own.
    Null,
    Primitive(Primitive),
    Prelude(&'static Definition),
}

const NULL: &str = "null";

fn is_public(name: &str) -> bool {
    !name.starts_with('$')
}

impl Builtin {
    pub fn named(name: &str, realm: Realm) -> Option<Self> {
        let builtin = Primitive::named(name).map(Self::Primitive).or_else(|| PRELUDE.get(name).map(Self::Prelude));
        builtin.filter(|_| realm == Realm::Prelude || is_public(name)).or((name == NULL).then_some(Self::Null))
    }

    /// Whether this is the name of a built-in that the first release did not have.
    pub fn is_later(name: &str) -> bool {
        name == NULL || Primitive::named(name).is_some_and(Primitive::is_later)
    }

    /// The same name. If it is a built-in's, all scripts share one copy.
    pub fn shared_name(name: &ArcStr) -> ArcStr {
        Primitive::named(name).map_or_else(|| name.clone(), Primitive::shared_name)
    }

    pub fn names<'n>() -> impl Iterator<Item = &'n str> {
        let primitives = Primitive::ALL.iter().map(|primitive| primitive.name());
        primitives.chain([NULL]).chain(PRELUDE.keys().map(ArcStr::as_str)).filter(|name| is_public(name))
    }
}

#[test]
fn every_definition_compiles_and_uses_only_built_ins() {
    assert_eq!(PRELUDE.len(), include_str!("prelude.adl").matches("\n(define ").count());
    for (name, definition) in PRELUDE.iter() {
        let code = definition.code().unwrap_or_else(|| panic!("{name} does not compile"));
        assert!(code.names.iter().all(|used| Builtin::named(used, Realm::Prelude).is_some()), "{name}");
    }
}
