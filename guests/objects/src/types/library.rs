//! The types that every program starts with.

use quaq_calculus::value::{Arithmetic, BinaryOp, Comparison};

use super::{Body, Operation, Shape, Symbol, TypeId, Types};

#[derive(Debug, Clone, Copy)]
pub enum Builtin {
    Calculate(Calculation),
    Check,
    Not,
    Print,
    NewEventCount,
    NewSequencer,
    Export,
    Advance,
    Await,
    Read,
    Ticket,
}

/// An operation on plain values, which needs nothing of the machine.
#[derive(Debug, Clone, Copy)]
pub enum Calculation {
    Binary(BinaryOp),
    Text,
    Length,
}

impl Symbol {
    pub const ANONYMOUS: Self = Self(0);
    pub const RESOURCE_FAULT: Self = Self(1);
    pub const TRUE: Self = Self(2);
    pub const FALSE: Self = Self(3);
    pub const ZERO: Self = Self(4);
}

impl TypeId {
    pub const INTEGER: Self = Self(0);
    pub const BOOLEAN: Self = Self(1);
    pub const STRING: Self = Self(2);
    pub const EVENT_COUNT: Self = Self(3);
    pub const SEQUENCER: Self = Self(4);
    pub const OUTPUT: Self = Self(5);
    pub const NUCLEUS: Self = Self(6);
    /// `type()`.
    pub const ANY: Self = Self(7);
    pub const NEVER: Self = Self(8);

    pub const NAMED: [(&str, Self); 5] = [
        ("Integer", Self::INTEGER),
        ("Boolean", Self::BOOLEAN),
        ("String", Self::STRING),
        ("EventCount", Self::EVENT_COUNT),
        ("Sequencer", Self::SEQUENCER),
    ];

    /// Whether only built-in values conform to it.
    pub fn is_sealed(self) -> bool {
        matches!(self, Self::INTEGER | Self::BOOLEAN | Self::STRING)
    }
}

impl Types {
    pub fn library() -> Self {
        use TypeId as T;
        let mut types = Self::default();
        for spelling in ["", "resourceFault", "true", "false", "zero"] {
            types.intern(spelling);
        }
        while types.add_blank() != T::ANY {}
        types.add(Shape::Never);
        for (title, id) in T::NAMED.into_iter().chain([("output", T::OUTPUT), ("nucleus", T::NUCLEUS)]) {
            types.entitle(id, &title.into());
        }
        let binary = |operator| Builtin::Calculate(Calculation::Binary(operator));
        let arithmetic = |arithmetic| binary(BinaryOp::Arithmetic(arithmetic));
        let compare = |comparison| binary(BinaryOp::Compare(comparison));
        let gives = |results: &[T]| vec![(Symbol::ANONYMOUS, results.to_vec())];
        let quotient = [gives(&[T::INTEGER]), vec![(Symbol::ZERO, vec![])]].concat();
        let table = [
            (T::INTEGER, "add", vec![T::INTEGER], gives(&[T::INTEGER]), arithmetic(Arithmetic::Add)),
            (T::INTEGER, "sub", vec![T::INTEGER], gives(&[T::INTEGER]), arithmetic(Arithmetic::Subtract)),
            (T::INTEGER, "mul", vec![T::INTEGER], gives(&[T::INTEGER]), arithmetic(Arithmetic::Multiply)),
            (T::INTEGER, "div", vec![T::INTEGER], quotient, arithmetic(Arithmetic::Quotient)),
            (T::INTEGER, "equal", vec![T::INTEGER], gives(&[T::BOOLEAN]), compare(Comparison::Equal)),
            (T::INTEGER, "less", vec![T::INTEGER], gives(&[T::BOOLEAN]), compare(Comparison::Less)),
            (T::INTEGER, "text", vec![], gives(&[T::STRING]), Builtin::Calculate(Calculation::Text)),
            (T::BOOLEAN, "check", vec![], vec![(Symbol::TRUE, vec![]), (Symbol::FALSE, vec![])], Builtin::Check),
            (T::BOOLEAN, "not", vec![], gives(&[T::BOOLEAN]), Builtin::Not),
            (T::STRING, "concat", vec![T::STRING], gives(&[T::STRING]), binary(BinaryOp::Concatenate)),
            (T::STRING, "length", vec![], gives(&[T::INTEGER]), Builtin::Calculate(Calculation::Length)),
            (T::STRING, "equal", vec![T::STRING], gives(&[T::BOOLEAN]), compare(Comparison::Equal)),
            (T::OUTPUT, "print", vec![T::STRING], gives(&[]), Builtin::Print),
            (T::NUCLEUS, "eventCount", vec![], gives(&[T::EVENT_COUNT]), Builtin::NewEventCount),
            (T::NUCLEUS, "sequencer", vec![], gives(&[T::SEQUENCER]), Builtin::NewSequencer),
            (T::NUCLEUS, "export", vec![T::STRING, T::ANY], gives(&[]), Builtin::Export),
            (T::EVENT_COUNT, "advance", vec![], gives(&[]), Builtin::Advance),
            (T::EVENT_COUNT, "await", vec![T::INTEGER], gives(&[]), Builtin::Await),
            (T::EVENT_COUNT, "read", vec![], gives(&[T::INTEGER]), Builtin::Read),
            (T::SEQUENCER, "ticket", vec![], gives(&[T::INTEGER]), Builtin::Ticket),
        ];
        for (owner, name, arguments, terminations, builtin) in table {
            let (name, terminations) = (types.intern(name), terminations.into_iter().collect());
            types.define(owner, name, Operation { arguments, terminations, body: Some(Body::Builtin(builtin)) });
        }
        types
    }
}
