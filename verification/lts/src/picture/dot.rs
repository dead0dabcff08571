//! Graphviz's language, for systems of any size.

use std::io::{self, BufWriter, Write};

use crate::lts::distinct_names;
use crate::witness::printable;
use crate::{Label, Lts};

pub fn write_dot(lts: &Lts, out: &mut dyn Write) -> io::Result<()> {
    // Graphviz expands both backslash sequences and entities in labels.
    let escaped = |name: &String| name.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    let names: Vec<String> = distinct_names(&lts.labels, printable).iter().map(escaped).collect();
    let mut out = BufWriter::new(out);
    writeln!(out, "digraph lts {{\n  node [shape=circle];\n  start [shape=point];\n  start -> {};", lts.initial)?;
    for (from, step) in lts.graph.all_steps() {
        let style = if step.label == Label::TAU { ", style=dashed, color=gray50, fontcolor=gray50" } else { "" };
        writeln!(out, "  {from} -> {} [label=\"{}\"{style}];", step.to, names[step.label.0 as usize])?;
    }
    writeln!(out, "}}")?;
    out.flush()
}
