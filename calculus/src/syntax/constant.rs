//! The values of constants: computed while the program is read, or set from outside.

use super::tree::{Expr, Form};
use crate::halt::{Evaluated, Limit, Trouble};
use crate::meter::{BYTES_PER_FUEL, Meter};
use crate::stack::deep;
use crate::value::{Data, Value};

/// The value of `-D name=text`: a number or boolean if it spells one, and else a string. A code such as `007` is no number.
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

/// One for all the constants of a program.
pub fn meter() -> Meter {
    Meter { fuel: (MAX_CONSTANTS_WORK / BYTES_PER_FUEL) as i64, max_bytes: MAX_CONSTANT_BYTES, ..Meter::default() }
}

/// `None` if it involves a queue or a process, which exist only once the program runs.
pub fn evaluate(expr: &Expr, meter: &mut Meter) -> Result<Option<Data>, Box<Trouble>> {
    match value_of(expr, meter) {
        Ok(value) => Ok(Some(value)),
        Err(None) => Ok(None),
        Err(Some(trouble)) => Err(trouble),
    }
}

fn value_of(expr: &Expr, meter: &mut Meter) -> Result<Data, Option<Box<Trouble>>> {
    let here = |outcome: Evaluated<Data>| outcome.map_err(|halt| Some(Trouble::at(expr.span, halt)));
    deep(|| match &expr.form {
        Form::Data(data) => Ok(data.clone()),
        _ if meter.fuel < 0 => here(Err(Limit::Size.into())),
        Form::Variable(_) | Form::Queue(_) | Form::Process(_) => Err(None),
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
            let arguments =
                arguments.iter().map(|argument| value_of(argument, meter)).collect::<Result<Vec<_>, _>>()?;
            here(function.apply(arguments.first().unwrap_or(&Value::Top), arguments.get(1), meter))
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
