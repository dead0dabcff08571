//! The values of constants: computed while the program is read, or set from outside.

use super::tree::{Expr, Form};
use super::walk::{Child, Node};
use crate::builtin::Function;
use crate::halt::{Evaluated, Halt, Limit, Trouble};
use crate::meter::{BYTES_PER_FUEL, Meter};
use crate::source::Diagnostic;
use crate::stack::deep;
use crate::value::{Data, HeldMemory, Value};

/// The value of `-D name=text`: a number or boolean if it spells one, and else a string. A code such as `007` or `1e3` is no number.
pub fn read_setting(text: &str) -> Data {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let is_code = unsigned.starts_with('0') && unsigned.len() > 1 && !unsigned.starts_with("0.");
    let numeral = crate::lexer::lex(unsigned, 0);
    let is_numeral =
        numeral.token == crate::lexer::Token::Number && (numeral.start, numeral.end) == (0, unsigned.len());
    match text {
        "true" | "false" => Value::Bool(text == "true"),
        _ if is_numeral && !is_code => {
            Value::parse_number(&text.replace('_', "")).ok().flatten().unwrap_or_else(|| Value::text(text))
        }
        _ => Value::text(text),
    }
}

/// The two sides of `-D NAME=VALUE`. With `NAME:text`, the value is a string whatever it spells.
pub fn read_named_setting(name: &str, text: &str) -> (String, Data) {
    match name.strip_suffix(":text") {
        Some(name) => (name.into(), Value::text(text)),
        None => (name.into(), read_setting(text)),
    }
}

/// How long a constant may be, written out. Each can double the one before.
pub const MAX_CONSTANT_BYTES: u64 = 16 << 20;

/// What all of a program's constants may take to compute, in bytes handled. No governor is there yet to watch them.
pub const MAX_CONSTANTS_WORK: u64 = 64 << 20;

/// What the constants of one program may still take.
#[derive(Debug)]
pub struct Budget {
    pub meter: Meter,
    held: HeldMemory,
}

impl Default for Budget {
    fn default() -> Self {
        let fuel = (MAX_CONSTANTS_WORK / BYTES_PER_FUEL) as i64;
        Self { meter: Meter { fuel, max_bytes: MAX_CONSTANT_BYTES, ..Meter::default() }, held: HeldMemory::default() }
    }
}

impl Budget {
    /// `None` if it involves a queue or a process, which exist only once the program runs, or if it [`needs_code`].
    pub(super) fn evaluate(&mut self, expr: &Expr) -> Result<Option<Data>, Box<Trouble>> {
        match value_of(expr, &mut self.meter) {
            Ok(value) => self.keep(&value).map(|()| Some(value)).map_err(|limit| Trouble::at(expr.span, limit)),
            Err(None) => Ok(None),
            Err(Some(trouble)) => Err(trouble),
        }
    }

    /// Counts a constant's value. A long string that `++` has made took no work yet, but will take its memory.
    pub fn keep(&mut self, value: &Data) -> Result<(), Limit> {
        self.meter.check(value.measure().weight())?;
        // With a second holder it counts as shared, and so is not counted again in a later constant.
        value.clone().visit(&mut self.held);
        if self.held.bytes() > MAX_CONSTANTS_WORK { Err(Limit::Size) } else { Ok(()) }
    }

    /// The error of a constant whose computation has halted.
    pub fn refusal(name: &str, Trouble { halt, span, .. }: &Trouble) -> Diagnostic {
        let title = match halt {
            Halt::Limit(Limit::Bytes) => {
                format!("`{name}` passes the limit of {MAX_CONSTANT_BYTES} bytes for a constant")
            }
            Halt::Limit(Limit::Size) => {
                format!("the constants pass the limit of {MAX_CONSTANTS_WORK} bytes of work for all")
            }
            other => return Diagnostic::error(*span, format!("`{name}` has no value: {other}")),
        };
        Diagnostic::error(*span, title).help("compute it with `let`")
    }
}

/// Whether it calls one of the program's functions or has a comprehension, which only compiled code can evaluate.
pub fn needs_code(expr: &Expr) -> bool {
    let mut is_found = false;
    Child::Expr(expr).visit_own(&mut |node| {
        is_found |=
            matches!(node, Node::Expr(Expr { form: Form::Invoke(..) | Form::Ask(_) | Form::Comprehension(_), .. }));
    });
    is_found
}

/// A call of a built-in function, or its value if it only makes a collection of data.
pub fn folded(function: Function, arguments: Vec<Expr>) -> Form {
    let data = |argument: &Expr| if let Form::Data(data) = &argument.form { Some(data.clone()) } else { None };
    let is_literal = matches!(function, Function::List | Function::Set | Function::Tuple | Function::Map);
    let values = arguments.iter().map(data).collect::<Option<Vec<_>>>().filter(|_| is_literal);
    // Sorting heavy constants is left to the run, whose limits it counts against.
    let values = values.filter(|values| values.iter().map(|value| value.measure().weight()).sum::<u64>() < 1 << 20);
    match values.map(|mut values| function.apply(&mut values, &mut Meter::default())) {
        Some(Ok(value)) => Form::Data(value),
        _ => Form::Call(function, arguments),
    }
}

fn value_of(expr: &Expr, meter: &mut Meter) -> Result<Data, Option<Box<Trouble>>> {
    let here = |outcome: Evaluated<Data>| outcome.map_err(|halt| Some(Trouble::at(expr.span, halt)));
    deep(|| match &expr.form {
        Form::Data(data) => Ok(data.clone()),
        _ if meter.fuel < 0 => here(Err(Limit::Size.into())),
        Form::Variable(_) | Form::Queue(_) | Form::Process(_) | Form::Condition(_) => Err(None),
        Form::Invoke(..) | Form::Ask(_) | Form::Comprehension(_) => Err(None),
        Form::If(arms, otherwise) => {
            for [condition, value] in arms {
                if value_of(condition, meter)?.truth().map_err(|fault| Trouble::at(condition.span, fault))? {
                    return value_of(value, meter);
                }
            }
            value_of(otherwise, meter)
        }
        Form::Unary(op, operand) => here(op.apply(&value_of(operand, meter)?, meter)),
        Form::Chain(first, rest) => rest.iter().try_fold(value_of(first, meter)?, |left, (op, right)| {
            let right = value_of(right, meter)?;
            here(if meter.fuel < 0 { Err(Limit::Size.into()) } else { op.apply(&left, &right, meter) })
        }),
        Form::Logic(connective, operands) => {
            for operand in operands {
                if value_of(operand, meter)?.truth().map_err(|fault| Trouble::at(operand.span, fault))?
                    == connective.decisive()
                {
                    return Ok(Value::Bool(connective.decisive()));
                }
            }
            Ok(Value::Bool(!connective.decisive()))
        }
        Form::Call(function, arguments) => {
            let mut arguments =
                arguments.iter().map(|argument| value_of(argument, meter)).collect::<Result<Vec<_>, _>>()?;
            here(function.apply(&mut arguments, meter))
        }
        Form::Term(template) => {
            let mut obstacle = Ok(());
            let filled = template
                .map(&mut |leaf| value_of(leaf, meter).map_err(|error| obstacle = Err(error)).unwrap_or_default());
            obstacle?;
            here(filled.build(&Data::clone, meter).map(|term| term.into_value().unwrap_or_default()))
        }
    })
}
