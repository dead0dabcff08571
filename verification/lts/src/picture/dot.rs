//! Graphviz's language, for systems of any size.

use std::io::{self, BufWriter, Write};

use crate::lts::distinct_names;
use crate::witness::printable;
use crate::{Label, Lts};

/// A label of more characters is broken into lines. Graphviz reads at most 16,381 bytes without a backslash, and cannot
/// lay out a line of about half that.
const LONGEST_LINE: usize = 1000;
const COLUMNS: usize = 100;

/// A label of more characters is cut short, since Graphviz crashes on one of some 32,000 lines.
const LONGEST_LABEL: usize = 1_000_000;

pub fn write_dot(lts: &Lts, out: &mut dyn Write) -> io::Result<()> {
    let names: Vec<String> = distinct_names(&lts.labels, shortened).iter().map(|name| escaped(name)).collect();
    let mut out = BufWriter::new(out);
    writeln!(out, "digraph lts {{\n  node [shape=circle];\n  start [shape=point];\n  start -> {};", lts.initial)?;
    for (from, step) in lts.graph.all_steps() {
        let style = if step.label == Label::TAU { ", style=dashed, color=gray50, fontcolor=gray50" } else { "" };
        writeln!(out, "  {from} -> {} [label=\"{}\"{style}];", step.to, names[step.label.0 as usize])?;
    }
    writeln!(out, "}}")?;
    out.flush()
}

fn shortened(label: &str) -> String {
    let mut text = printable(label);
    if let Some((end, _)) = text.char_indices().nth(LONGEST_LABEL) {
        text.replace_range(end.., "…");
    }
    text
}

/// Graphviz expands both backslash sequences and entities in labels.
fn escaped(name: &str) -> String {
    let is_long = name.chars().nth(LONGEST_LINE).is_some();
    let mut text = String::with_capacity(name.len());
    for (column, character) in name.chars().enumerate() {
        if is_long && column > 0 && column % COLUMNS == 0 {
            text.push_str("\\n");
        }
        match character {
            '\\' | '"' => text.extend(['\\', character]),
            '&' => text.push_str("&amp;"),
            _ => text.push(character),
        }
    }
    text
}
