//! The SVG that both kinds of picture are made of. All text passes through [`Canvas::text`], which escapes it.

use std::io::{self, Write};

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::witness::printable;

/// The advance of a monospaced font at the size that we set. A fixed pitch lets us measure text without the font.
const COLUMN: f64 = 7.3;
pub(super) const LINE: f64 = 15.0;

const STYLE: &str = "\
text{font-family:'DejaVu Sans Mono',Menlo,Consolas,monospace;font-size:12px;fill:#1f2933;text-anchor:middle;white-space:pre}
path{fill:none;stroke:#334e68;stroke-width:1.2}
path.step{marker-end:url(#step)}
path.tau{stroke:#829ab1;stroke-dasharray:4 3;marker-end:url(#tau)}
path.guide{stroke:#bcccdc}
text.tau,text.guide{fill:#627d98}
text.heading{font-weight:bold}
rect{fill:#fff}
.state{fill:#f0f4f8;stroke:#334e68;stroke-width:1.2}
.initial{fill:#cfe8ff;stroke:#0b4f8a;stroke-width:2.2}
.note{fill:#fffbea;stroke:#cb9b2d}
.ending{fill:#ffeeee;stroke:#ba2525}";

#[derive(Debug, Clone, Copy)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
}

impl std::fmt::Display for Point {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:.1},{:.1}", self.x, self.y)
    }
}

/// Users' text, broken into lines.
#[derive(Debug, Clone)]
pub(super) struct Text {
    lines: Vec<String>,
}

impl Text {
    /// Breaks after a space or a comma where it can.
    pub fn wrapped(text: &str, columns: usize) -> Self {
        let mut lines = Vec::new();
        for paragraph in text.lines().map(printable) {
            let mut line = String::new();
            for word in paragraph.split_inclusive([' ', ',']) {
                if !line.is_empty() && line.width() + word.trim_end().width() > columns {
                    lines.push(std::mem::take(&mut line));
                }
                let mut used = line.width();
                for character in word.chars() {
                    let width = character.width().unwrap_or(0);
                    if used + width > columns && character != ' ' {
                        lines.push(std::mem::take(&mut line));
                        used = 0;
                    }
                    line.push(character);
                    used += width;
                }
            }
            lines.push(line);
        }
        lines.iter_mut().for_each(|line| line.truncate(line.trim_end().len()));
        Self { lines }
    }

    pub fn width(&self) -> f64 {
        self.lines.iter().map(|line| line.width()).max().unwrap_or(0) as f64 * COLUMN
    }

    pub fn height(&self) -> f64 {
        self.lines.len() as f64 * LINE
    }
}

/// Each `class` is one of the style sheet's, or empty.
#[derive(Default)]
pub(super) struct Canvas {
    body: String,
}

impl Canvas {
    pub fn path(&mut self, class: &str, commands: &str) {
        self.body += &format!("<path class=\"{class}\" d=\"{commands}\"/>\n");
    }

    pub fn circle(&mut self, class: &str, Point { x, y }: Point, radius: f64) {
        self.body += &format!("<circle class=\"{class}\" cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\"/>\n");
    }

    /// A box that leaves `padding` round `text`.
    pub fn frame(&mut self, class: &str, centre: Point, text: &Text, padding: f64) {
        let (width, height) = (text.width() + 2.0 * padding, text.height() + padding);
        let (x, y) = (centre.x - width / 2.0, centre.y - height / 2.0);
        self.body += &format!(
            "<rect class=\"{class}\" x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" rx=\"3\"/>\n"
        );
    }

    pub fn text(&mut self, class: &str, centre: Point, text: &Text) {
        let mut baseline = centre.y - text.height() / 2.0 - 3.5;
        for line in &text.lines {
            baseline += LINE;
            let line = line.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            self.body += &format!("<text class=\"{class}\" x=\"{:.1}\" y=\"{baseline:.1}\">{line}</text>\n", centre.x);
        }
    }

    pub fn write(self, width: f64, height: f64, out: &mut dyn Write) -> io::Result<()> {
        let size = format!("width=\"{width:.0}\" height=\"{height:.0}\"");
        writeln!(out, "<svg xmlns=\"http://www.w3.org/2000/svg\" {size} viewBox=\"0 0 {width:.0} {height:.0}\">")?;
        writeln!(out, "<style>\n{STYLE}\n</style>")?;
        for (id, colour) in [("step", "#334e68"), ("tau", "#829ab1")] {
            writeln!(
                out,
                "<marker id=\"{id}\" markerWidth=\"8\" markerHeight=\"6\" refX=\"7\" refY=\"3\" orient=\"auto\">\
                 <polygon points=\"0,0 8,3 0,6\" fill=\"{colour}\"/></marker>"
            )?;
        }
        writeln!(out, "<rect {size}/>\n{}</svg>", self.body)?;
        out.flush()
    }
}
