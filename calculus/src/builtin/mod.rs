//! The built-in functions of expressions. Each pays for its work before it does it.

mod collections;
mod documents;
mod numbers;
mod strings;

use std::ops::RangeInclusive;

use arcstr::ArcStr;

use crate::halt::{Evaluated, Fault, Halt};
use crate::meter::Meter;
use crate::value::{Edge, Kind, Value};

const MANY: usize = usize::MAX;

macro_rules! functions {
    (named { $($named:ident $name:literal $arity:expr;)* } inner { $($(#[$doc:meta])* $inner:ident $blamed:literal;)* }) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Function {
            $($named,)*
            $($(#[$doc])* $inner,)*
        }

        impl Function {
            /// Those that a program can name.
            pub const ALL: &[Self] = &[$(Self::$named),*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$named => $name,)*
                    $(Self::$inner => $blamed,)*
                }
            }

            pub fn arity(self) -> RangeInclusive<usize> {
                match self {
                    $(Self::$named => $arity,)*
                    $(Self::$inner)|* => 0..=MANY,
                }
            }
        }
    };
}

functions! {
    named {
        List "list" 0..=MANY; Set "set" 0..=MANY; Tuple "tuple" 2..=MANY;
        Len "len" 1..=1; Has "has" 2..=2; Get "get" 3..=3; Put "put" 3..=3; Add "add" 2..=2; Remove "remove" 2..=2;
        Keys "keys" 1..=1; Values "values" 1..=1; Merge "merge" 2..=2; Intersect "intersect" 2..=2; Minus "minus" 2..=2;
        Slice "slice" 2..=3; Sort "sort" 1..=1; Reverse "reverse" 1..=1;
        Sum "sum" 1..=1; All "all" 1..=1; Any "any" 1..=1; Min "min" 1..=2; Max "max" 1..=2;
        Text "text" 1..=1; Split "split" 2..=2; Join "join" 2..=2; Trim "trim" 1..=1; Upper "upper" 1..=1;
        Lower "lower" 1..=1; StartsWith "starts_with" 2..=2; EndsWith "ends_with" 2..=2; Replace "replace" 3..=3;
        Num "num" 1..=2; Div "div" 2..=2; Abs "abs" 1..=1; Round "round" 2..=2; Fixed "fixed" 2..=2;
        Seconds "seconds" 1..=1; Minutes "minutes" 1..=1; Hours "hours" 1..=1; Days "days" 1..=1;
        Tag "tag" 1..=1; Attr "attr" 2..=3; Child "child" 2..=3; Children "children" 1..=2;
        Kind "kind" 1..=1; Json "json" 1..=1; FromJson "from_json" 1..=1; FromXml "from_xml" 1..=1;
    }
    inner {
        /// `{k: v, …}`, from each key and its value.
        Map "{…}";
        /// Like the next three, it takes the result of a comprehension so far, and one more item.
        SetItem "set";
        SumItem "sum";
        AllItem "all";
        AnyItem "any";
        /// Gives back the first argument of `ask`, which must be a queue.
        Asked "ask";
    }
}

/// One use of a function.
struct Call<'c, P> {
    function: Function,
    arguments: &'c mut [Value<P>],
    meter: &'c mut Meter,
}

impl Function {
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|function| function.name() == name)
    }

    /// Whether it gives a changed version of its first argument, which it does in place if nothing else holds that.
    pub fn edits_first(self) -> bool {
        matches!(self, Self::Put | Self::Add | Self::SetItem | Self::Remove | Self::Merge | Self::Minus)
    }

    /// There must be as many arguments as [`Self::arity`] allows. They may be used up, but only if there is a result.
    pub fn apply<P: Clone>(self, arguments: &mut [Value<P>], meter: &mut Meter) -> Evaluated<Value<P>> {
        let mut call = Call { function: self, arguments, meter };
        match self {
            Self::List => call.list(),
            Self::Set => call.set(),
            Self::Tuple => call.tuple(),
            Self::Map => call.map(),
            Self::Len => call.len(),
            Self::Has => call.has().map(Value::Bool),
            Self::Get => call.get(),
            Self::Put => call.put(),
            Self::Add | Self::SetItem => call.add(),
            Self::Remove => call.remove(),
            Self::Keys | Self::Values => call.keys_or_values(),
            Self::Merge => call.merge(),
            Self::Intersect => call.intersect(),
            Self::Minus => call.minus(),
            Self::Slice => call.slice(),
            Self::Sort => call.sort(),
            Self::Reverse => call.reverse(),
            Self::All | Self::Any => call.all_or_any().map(Value::Bool),
            Self::AllItem | Self::AnyItem => call.truth(&call.arguments[1]).map(Value::Bool),
            Self::Asked if call.arguments[0].kind() == Kind::Port => Ok(call.take(0)),
            Self::Asked => Err(call.refuse("a queue", &call.arguments[0])),
            Self::Min | Self::Max => call.extreme(),
            Self::Text => call.text(),
            Self::Split => call.split(),
            Self::Join => call.join(),
            Self::Trim => call.convert(|text| text.trim().into()),
            Self::Upper => call.convert(|text| text.to_uppercase().into()),
            Self::Lower => call.convert(|text| text.to_lowercase().into()),
            Self::StartsWith => call.has_at(Edge::Start),
            Self::EndsWith => call.has_at(Edge::End),
            Self::Replace => call.replace(),
            Self::Sum => call.sum(),
            Self::SumItem => call.sum_item(),
            Self::Num => call.num(),
            Self::Div => call.div(),
            Self::Abs => call.abs(),
            Self::Round => call.round(),
            Self::Fixed => call.fixed(),
            Self::Seconds => call.times(1000),
            Self::Minutes => call.times(60 * 1000),
            Self::Hours => call.times(60 * 60 * 1000),
            Self::Days => call.times(24 * 60 * 60 * 1000),
            Self::Tag => call.tag(),
            Self::Attr => call.attr(),
            Self::Child => call.child(),
            Self::Children => call.children(),
            Self::Kind => Ok(Value::text(call.arguments[0].kind().word())),
            Self::Json => call.json(),
            Self::FromJson => call.parse_json(),
            Self::FromXml => call.parse_xml(),
        }
    }
}

/// A value with its kind, for a message.
pub(crate) fn described<P>(value: &Value<P>) -> String {
    match value.kind() {
        Kind::Null | Kind::Top | Kind::Port | Kind::Process | Kind::Sealed => value.kind().to_string(),
        Kind::Bool => format!("`{}`", value.brief()),
        kind => format!("the {} {}", kind.word(), value.brief()),
    }
}

impl<P> Call<'_, P> {
    /// The fault of getting `found` where the function needs `wanted`.
    #[cold]
    fn refuse(&self, wanted: &'static str, found: &Value<P>) -> Box<Halt> {
        Fault::Argument { function: self.function.name(), wanted, found: described(found) }.into()
    }

    fn take(&mut self, at: usize) -> Value<P> {
        std::mem::take(&mut self.arguments[at])
    }

    fn string(&mut self, at: usize) -> Evaluated<ArcStr> {
        self.arguments[at].pay_for_joining(self.meter)?;
        self.arguments[at].as_text().cloned().ok_or_else(|| self.refuse("a string", &self.arguments[at]))
    }

    fn truth(&self, value: &Value<P>) -> Evaluated<bool> {
        value.truth().map_err(|_| self.refuse("`true` or `false` as each item", value))
    }

    /// Refuses an argument that is no data, and pays for reading all of it.
    fn require_data(&mut self, at: usize) -> Evaluated<()> {
        let measure = self.arguments[at].measure();
        if !measure.is_data() {
            return Err(self.refuse("data, with no queue, process, menu or recording in it", &self.arguments[at]));
        }
        Ok(self.meter.walk(measure.weight())?)
    }
}
