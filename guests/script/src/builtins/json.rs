//! Values as JSON text, and back.

use quaq_calculus::json;
use quaq_calculus::value::MAX_EXPONENT;
use quaq_kernel::{Bulk, Value};

use super::Invocation;
use crate::machine::{Attempt, Budget, Heap, Raised, Word};

/// The most that reading one item, key or value of a JSON text takes, besides its characters.
const ITEM_BYTES: usize = 96;

impl Invocation<'_, '_> {
    pub(super) fn make_json(&mut self) -> Attempt<Word> {
        let value = self.exported(0)?;
        if !value.measure().is_data() {
            return Err(self.refusal("data, with no queue or process in it", self.argument(0)));
        }
        self.budget.spell_value(&value)?;
        self.budget.fit(Heap::atom_bulk(value.measure().weight() as usize))?;
        let text = json::write(&value, &mut self.budget.meter())?;
        self.new_atom(Value::text(&text))
    }

    pub(super) fn read_json(&mut self) -> Attempt<Word> {
        let text = self.string(0)?;
        pay_for_reading(&text, self.budget)?;
        let refusal = |broken: json::Broken| Raised::new(format!("this is not JSON: {}", broken.in_one_line(&text)));
        self.new_atom(json::read(&text).map_err(refusal)?)
    }
}

/// The reader cannot be stopped, so a quick pass first finds how much it will build.
fn pay_for_reading(text: &str, budget: &mut Budget) -> Attempt<()> {
    budget.read(4 * text.len() as u64)?;
    let (mut bytes, mut items, mut digits) = (text.bytes(), 1, 0);
    while let Some(byte) = bytes.next() {
        match byte {
            b'0'..=b'9' | b'.' => {
                digits += 1;
                continue;
            }
            b'e' | b'E' if digits > 0 => items += MAX_EXPONENT / ITEM_BYTES,
            b'[' | b'{' | b',' | b':' => items += 1,
            b'"' => {
                while let Some(inside) = bytes.next().filter(|&inside| inside != b'"') {
                    _ = (inside == b'\\').then(|| bytes.next());
                }
            }
            _ => {}
        }
        budget.convert_digits(std::mem::take(&mut digits))?;
    }
    budget.convert_digits(digits)?;
    budget.work(items as u64)?;
    budget.fit(Bulk::of_bytes(text.len() + items * ITEM_BYTES))
}
