//! Writes the dialect that every tool reads.

use std::io::{self, BufWriter, Write};

use crate::Lts;
use crate::lts::distinct_names;
use crate::witness::printable;

/// Writes every label in quotes, and the internal one as `"tau"`.
///
/// A `"` in a label becomes `'`, and a control character an escape such as `\n`. Labels that would then look alike are
/// kept apart by a prime, as is a visible label spelt `tau`.
pub fn write_aut(lts: &Lts, out: &mut dyn Write) -> io::Result<()> {
    let names = distinct_names(&lts.labels, |text| printable(text).replace('"', "'"));
    let middles: Vec<String> = names.iter().map(|name| format!(",\"{name}\",")).collect();
    let mut out = BufWriter::with_capacity(1 << 16, out);
    let mut digits = itoa::Buffer::new();
    writeln!(out, "des ({},{},{})", lts.initial, lts.transitions(), lts.states())?;
    for (from, step) in lts.graph.all_steps() {
        out.write_all(b"(")?;
        out.write_all(digits.format(from).as_bytes())?;
        out.write_all(middles[step.label.0 as usize].as_bytes())?;
        out.write_all(digits.format(step.to).as_bytes())?;
        out.write_all(b")\n")?;
    }
    out.flush()
}
