//! The built-ins that are written in Rust: their names, and how many arguments each takes.

use std::ops::RangeInclusive;

use arcstr::ArcStr;
use quaq_calculus::value::Comparison;

const ANY: usize = usize::MAX;

macro_rules! primitives {
    ($($variant:ident $name:literal $counts:expr;)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Primitive {
            $($variant,)*
        }

        impl Primitive {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $($name => Some(Self::$variant),)*
                    _ => None,
                }
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// The name as a string that takes no memory.
            pub fn shared_name(self) -> ArcStr {
                match self {
                    $(Self::$variant => arcstr::literal!($name),)*
                }
            }

            pub fn counts(self) -> RangeInclusive<usize> {
                match self {
                    $(Self::$variant => $counts,)*
                }
            }
        }
    };
}

// Only the prelude can use a name that starts with `$`.
primitives! {
    Add "+" 0..=ANY;
    Subtract "-" 1..=ANY;
    Multiply "*" 0..=ANY;
    Divide "/" 1..=ANY;
    Quotient "div" 2..=2;
    Remainder "%" 2..=2;
    Equal "=" 2..=ANY;
    Less "<" 2..=ANY;
    Greater ">" 2..=ANY;
    AtMost "<=" 2..=ANY;
    AtLeast ">=" 2..=ANY;
    Num "num" 1..=1;
    Cons "cons" 2..=2;
    Head "head" 1..=1;
    Tail "tail" 1..=1;
    List "list" 0..=ANY;
    Not "not" 1..=1;
    IsEmpty "empty?" 1..=1;
    IsPair "pair?" 1..=1;
    IsList "list?" 1..=1;
    IsAtom "atom?" 1..=1;
    IsNumber "num?" 1..=1;
    IsString "string?" 1..=1;
    IsSymbol "sym?" 1..=1;
    IsAssociation "assoc?" 1..=1;
    IsSame "eq?" 2..=2;
    IsEqualAtom "$equalAtoms?" 2..=2;
    String "string" 1..=1;
    StringConcat "stringConcat" 0..=ANY;
    Substring "substring" 2..=3;
    StringLength "$stringLength" 1..=1;
    Println "println" 0..=ANY;
    Error "error" 1..=ANY;
    Refuse "$refuse" 3..=3;
    Eval "eval" 1..=1;
    Apply "apply" 2..=ANY;
    Concur "$concur" 0..=ANY;
    ToXml "toXml" 1..=1;
    FromXml "fromXml" 1..=1;
    Queue "queue" 1..=1;
    NewQueue "newQueue" 0..=0;
    Offer "offer" 2..=3;
    Post "post" 2..=2;
    Take "take" 1..=3;
    Fuse "fuse" 2..=2;
    MakeMap "makeMap" 0..=ANY;
    MakeSet "makeSet" 0..=ANY;
    IsMap "map?" 1..=1;
    IsSet "set?" 1..=1;
    Has "has?" 2..=2;
    Get "get" 2..=3;
    Put "put" 3..=3;
    Include "add" 2..=2;
    Remove "remove" 2..=2;
    Keys "keys" 1..=1;
    Values "values" 1..=1;
    Size "$size" 1..=1;
    ToJson "toJson" 1..=1;
    FromJson "fromJson" 1..=1;
}

// A session keeps one bit for each.
const _: () = assert!(Primitive::ALL.len() <= 64);

impl Primitive {
    pub fn numbered(number: usize) -> Self {
        Self::ALL[number]
    }

    /// Whether the first release did not have it. New ones go at the end of the list.
    pub fn is_later(self) -> bool {
        self as usize > Self::Fuse as usize
    }

    pub fn comparison(self) -> Option<Comparison> {
        match self {
            Self::Equal => Some(Comparison::Equal),
            Self::Less => Some(Comparison::Less),
            Self::Greater => Some(Comparison::Greater),
            Self::AtMost => Some(Comparison::AtMost),
            Self::AtLeast => Some(Comparison::AtLeast),
            _ => None,
        }
    }

    /// The inverse of [`Self::comparison`].
    pub fn comparing(comparison: Comparison) -> Self {
        match comparison {
            Comparison::Equal | Comparison::Unequal => Self::Equal,
            Comparison::Less => Self::Less,
            Comparison::Greater => Self::Greater,
            Comparison::AtMost => Self::AtMost,
            Comparison::AtLeast => Self::AtLeast,
        }
    }
}
