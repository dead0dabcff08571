//! Draws a counterexample as a sequence chart.

use std::io::{self, Write};

use super::canvas::{Canvas, LINE, Point, Text};

const NAME_COLUMNS: usize = 24;
const TEXT_COLUMNS: usize = 44;
const WIDE_COLUMNS: usize = 72;
const PADDING: f64 = 8.0;
const GAP: f64 = 14.0;
/// Room on the left for the numbers of the rows.
const GUTTER: f64 = 56.0;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Chart {
    /// The heading of each lifeline.
    pub lanes: Vec<String>,
    pub rows: Vec<Row>,
    /// Shown below the last row, unless it is empty.
    pub ending: String,
}

/// With two lanes or more, an arrow from the first to the others; with one, a note; with none, a divider.
///
/// Rows are numbered from 1, dividers aside. A lane that the chart does not have is left out.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Row {
    pub lanes: Vec<usize>,
    pub text: String,
}

enum Shape {
    Divider,
    Note(usize),
    Arrow { from: usize, to: Vec<usize>, nearest: usize },
}

impl Shape {
    fn of(row: &Row, lanes: usize) -> Self {
        let mut known = row.lanes.iter().copied().filter(|&lane| lane < lanes);
        let Some(from) = known.next() else { return Self::Divider };
        let to: Vec<usize> = known.filter(|&lane| lane != from).collect();
        match to.iter().copied().min_by_key(|lane| lane.abs_diff(from)) {
            Some(nearest) => Self::Arrow { from, to, nearest },
            None => Self::Note(from),
        }
    }
}

pub fn write_chart(chart: &Chart, out: &mut dyn Write) -> io::Result<()> {
    let names: Vec<Text> = chart.lanes.iter().map(|name| Text::wrapped(name, NAME_COLUMNS)).collect();
    let shaped = |row: &Row| match Shape::of(row, names.len()) {
        Shape::Divider => (Shape::Divider, Text::wrapped(&row.text, WIDE_COLUMNS)),
        shape => (shape, Text::wrapped(&row.text, TEXT_COLUMNS)),
    };
    let rows: Vec<(Shape, Text)> = chart.rows.iter().map(shaped).collect();
    let ending = Text::wrapped(&chart.ending, WIDE_COLUMNS);
    let (xs, right) = lifelines(&names, &rows);
    let widest = rows.iter().map(|(_, text)| text.width()).fold(ending.width(), f64::max);
    let width = right.max(widest + 4.0 * GAP);

    let heading = names.iter().map(Text::height).fold(0.0, f64::max) + PADDING;
    let height = |text: &Text| text.height().max(LINE) + PADDING + GAP;
    let mut top = GAP + heading + GAP;
    let bottom = top + rows.iter().map(|(_, text)| height(text)).sum::<f64>();
    let mut canvas = Canvas::default();
    for (name, &x) in names.iter().zip(&xs) {
        let centre = Point { x, y: GAP + heading / 2.0 };
        canvas.path("guide", &format!("M{centre} V{bottom:.1}"));
        canvas.frame("state", centre, name, PADDING);
        canvas.text("heading", centre, name);
    }
    let mut number = 0;
    for (shape, text) in &rows {
        let y = top + (height(text) - GAP) / 2.0;
        top += height(text);
        let centre = match shape {
            Shape::Divider => {
                canvas.path("guide", &format!("M{GAP},{:.1} H{:.1} m0,3 H{GAP}", y - 1.5, width - GAP));
                Point { x: width / 2.0, y }
            }
            Shape::Note(lane) => Point { x: xs[*lane], y },
            Shape::Arrow { from, to, nearest } => {
                let start = Point { x: xs[*from], y: top - GAP };
                to.iter().for_each(|&lane| canvas.path("step", &format!("M{start} H{:.1}", xs[lane])));
                canvas.circle("state", start, 2.5);
                Point { x: (xs[*from] + xs[*nearest]) / 2.0, y }
            }
        };
        match shape {
            Shape::Note(_) => canvas.frame("note", centre, text, PADDING),
            _ => canvas.frame("", centre, text, PADDING / 2.0),
        }
        canvas.text("", centre, text);
        if !matches!(shape, Shape::Divider) {
            number += 1;
            canvas.text("guide", Point { x: GUTTER / 2.0, y }, &Text::wrapped(&number.to_string(), NAME_COLUMNS));
        }
    }
    if !chart.ending.is_empty() {
        let centre = Point { x: width / 2.0, y: bottom + (ending.height() + PADDING) / 2.0 };
        canvas.frame("ending", centre, &ending, PADDING);
        canvas.text("", centre, &ending);
    }
    canvas.write(width, bottom + height(&ending), out)
}

/// Where each lifeline stands, and where the chart ends, so that every text has room.
fn lifelines(names: &[Text], rows: &[(Shape, Text)]) -> (Vec<f64>, f64) {
    let half = |text: &Text| text.width() / 2.0 + PADDING + GAP / 2.0;
    // The space before each lifeline, and after the last.
    let mut gaps = vec![0.0; names.len() + 1];
    for (lane, name) in names.iter().enumerate() {
        gaps[lane] += half(name);
        gaps[lane + 1] += half(name);
    }
    for (shape, text) in rows {
        let (spanned, needed) = match *shape {
            Shape::Divider => continue,
            Shape::Note(lane) => (lane..=lane + 1, half(text)),
            Shape::Arrow { from, nearest, .. } => {
                (from.min(nearest) + 1..=from.max(nearest), 2.0 * half(text) / from.abs_diff(nearest) as f64)
            }
        };
        gaps[spanned].iter_mut().for_each(|gap| *gap = needed.max(*gap));
    }
    let mut x = GUTTER;
    let mut xs = Vec::new();
    for gap in gaps {
        x += gap;
        xs.push(x);
    }
    xs.pop();
    (xs, x + GAP)
}
