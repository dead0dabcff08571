//! Works out the values of expressions that hold no name, so that a query can be reduced with them.

use quaq_calculus::meter::{BYTES_PER_FUEL, Meter};
use quaq_calculus::stack::deep;
use quaq_calculus::syntax::tree::{Expr, Form, Module};
use quaq_calculus::value::{Data, Value};

use super::{MAX_DATA_BYTES, MAX_FOLDING_BYTES};

pub struct Folder<'m> {
    module: &'m Module,
    /// It has the fuel for the whole program.
    meter: Meter,
}

impl<'m> Folder<'m> {
    pub fn new(module: &'m Module) -> Self {
        let fuel = (MAX_FOLDING_BYTES / BYTES_PER_FUEL) as i64;
        Self { module, meter: Meter { fuel, max_bytes: MAX_DATA_BYTES, ..Meter::default() } }
    }

    /// Whether some expression may have been left as written though it has a value.
    pub fn is_exhausted(&self) -> bool {
        self.meter.fuel < 0
    }

    /// `None` if the expression holds a name or a process, or is a fault. A call is not unfolded, nor is a comprehension.
    pub fn value(&mut self, expr: &Expr) -> Option<Data> {
        deep(|| match &expr.form {
            Form::Data(data) => Some(data.clone()),
            Form::Invoke(id, _) => self.module.functions[id.0 as usize].value().cloned(),
            Form::Variable(_) | Form::Queue(_) | Form::Process(_) | Form::Condition(_) => None,
            Form::Ask(_) | Form::Comprehension(_) => None,
            Form::If(arms, otherwise) => {
                for [condition, value] in arms {
                    if self.truth(condition)? {
                        return self.value(value);
                    }
                }
                self.value(otherwise)
            }
            Form::Unary(op, operand) => op.apply(&self.value(operand)?, self.meter()?).ok(),
            Form::Chain(first, rest) => rest.iter().try_fold(self.value(first)?, |left, (op, right)| {
                op.apply(&left, &self.value(right)?, self.meter()?).ok()
            }),
            Form::Logic(connective, operands) => {
                let decisive = connective.decisive();
                let outcome = operands.iter().try_fold(!decisive, |so_far, operand| {
                    if so_far == decisive { Some(so_far) } else { self.truth(operand) }
                });
                outcome.map(Value::Bool)
            }
            Form::Call(function, arguments) => {
                let mut arguments =
                    arguments.iter().map(|argument| self.value(argument)).collect::<Option<Vec<_>>>()?;
                function.apply(&mut arguments, self.meter()?).ok()
            }
            Form::Term(template) => {
                let mut is_known = true;
                let filled = template.map(&mut |leaf| {
                    let value = if is_known { self.value(leaf) } else { None };
                    is_known = value.is_some();
                    value.unwrap_or_default()
                });
                filled.build(&Data::clone, self.meter().filter(|_| is_known)?).ok()?.into_value()
            }
        })
    }

    /// The values of a map's keys, if all are known and no two are the same.
    pub fn keys<'e>(&mut self, keys: impl Iterator<Item = &'e Expr>) -> Option<Vec<Data>> {
        let keys = keys.map(|key| self.value(key)).collect::<Option<Vec<_>>>()?;
        let meter = self.meter()?;
        keys.iter().try_for_each(|key| key.require_key(meter)).ok()?;
        let mut sorted: Vec<_> = keys.iter().collect();
        sorted.sort_by(|a, b| a.order(b));
        sorted.is_sorted_by(|a, b| a.order(b).is_lt()).then_some(keys)
    }

    fn truth(&mut self, condition: &Expr) -> Option<bool> {
        self.value(condition)?.truth().ok()
    }

    fn meter(&mut self) -> Option<&mut Meter> {
        (!self.is_exhausted()).then_some(&mut self.meter)
    }
}
