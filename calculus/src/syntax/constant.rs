//! The values of constants: computed while the program is read, or set from outside.

use super::tree::{Expr, Form};
use crate::halt::{Outcome, Trouble};
use crate::meter::Meter;
use crate::stack::deep;
use crate::value::{Data, Value};

/// The value of `-D name=text`: a number or boolean if it spells one, and else a string. A code such as `007` is no number.
pub fn read_setting(text: &str) -> Data {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let is_code = unsigned.starts_with('0') && unsigned.len() > 1 && !unsigned.starts_with("0.");
    let numeral = super::lexer::lex(unsigned, 0);
    let is_numeral =
        numeral.token == super::lexer::Token::Number && (numeral.start, numeral.end) == (0, unsigned.len());
    match text {
        "true" | "false" => Value::Bool(text == "true"),
        _ if is_numeral && !is_code => {
            Value::parse_number(&text.replace('_', "")).ok().flatten().unwrap_or_else(|| Value::text(text))
        }
        _ => Value::text(text),
    }
}

/// `None` if it involves a queue or a process, which exist only once the program runs.
pub fn evaluate(expr: &Expr) -> Result<Option<Data>, Box<Trouble>> {
    match value_of(expr, &mut Meter::default()) {
        Ok(value) => Ok(Some(value)),
        Err(None) => Ok(None),
        Err(Some(trouble)) => Err(trouble),
    }
}

fn value_of(expr: &Expr, meter: &mut Meter) -> Result<Data, Option<Box<Trouble>>> {
    let here = |outcome: Outcome<Data>| outcome.map_err(|halt| Some(Trouble::at(expr.span, halt)));
    deep(|| match &expr.form {
        Form::Data(data) => Ok(data.clone()),
        Form::Variable(_) | Form::Queue(_) | Form::Process(_) => Err(None),
        Form::Unary(op, operand) => here(op.apply(&value_of(operand, meter)?, meter)),
        Form::Chain(first, rest) => rest.iter().try_fold(value_of(first, meter)?, |left, (op, right)| {
            here(op.apply(&left, &value_of(right, meter)?, meter))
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
