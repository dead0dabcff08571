//! Draws a system from the top down.
//!
//! States take the even layers, by their distance from the initial one. A transition has a box in each layer that it
//! crosses, and one of those holds its label, so no label covers anything. Loops stand to the right of their state.

use std::io::{self, Write};

use super::canvas::{Canvas, LINE, Point, Text};
use super::layout::{Extent, Layout};
use crate::lts::distinct_names;
use crate::witness::printable;
use crate::{Label, Lts};

/// Beyond these nobody can read the picture.
pub const MAX_SVG_STATES: usize = 500;
pub const MAX_SVG_TRANSITIONS: usize = 1500;

const RADIUS: f64 = 15.0;
const LOOP_REACH: f64 = RADIUS + 30.0;
const LABEL_GAP: f64 = 5.0;
const LABEL_COLUMNS: usize = 32;
const MARGIN: f64 = 36.0;

#[derive(Debug, thiserror::Error)]
pub enum SvgError {
    /// Nothing was written.
    #[error(
        "a picture can show at most {MAX_SVG_STATES} states and {MAX_SVG_TRANSITIONS} transitions, \
         and this system has {states} and {transitions}"
    )]
    TooLarge { states: usize, transitions: usize },
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// A transition between two states.
struct Route {
    label: Label,
    /// Its boxes, from the source to the target.
    nodes: Vec<usize>,
}

pub fn write_svg(lts: &Lts, out: &mut dyn Write) -> Result<(), SvgError> {
    if lts.states() > MAX_SVG_STATES || lts.transitions() > MAX_SVG_TRANSITIONS {
        return Err(SvgError::TooLarge { states: lts.states(), transitions: lts.transitions() });
    }
    let names = distinct_names(&lts.labels, printable);
    let text = |label: Label| Text::wrapped(&names[label.0 as usize], LABEL_COLUMNS);
    let loops = |state| lts.graph.steps(state).iter().filter(move |step| step.to == state).map(|step| step.label);
    let loops = |state| loops(state).map(|label| (label, text(label))).collect::<Vec<_>>();

    let order = lts.graph.breadth_first(lts.initial);
    let mut layout = Layout::default();
    let (mut layer_of, mut node_of) = (vec![usize::MAX; lts.states()], vec![0; lts.states()]);
    layer_of[lts.initial as usize] = 0;
    for &state in &order {
        let layer = layer_of[state as usize];
        node_of[state as usize] = layout.add(layer, state_extent(&loops(state)));
        for step in lts.graph.steps(state) {
            layer_of[step.to as usize] = layer_of[step.to as usize].min(layer + 2);
        }
    }
    let mut routes = Vec::new();
    for &from in &order {
        for step in lts.graph.steps(from).iter().filter(|step| step.to != from) {
            let (start, end, text) = (layer_of[from as usize], layer_of[step.to as usize], text(step.label));
            let labelled = Extent { left: 0.0, right: LABEL_GAP + text.width(), height: text.height() };
            let first = if end < start { start - 1 } else { start + 1 };
            let mut nodes = vec![node_of[from as usize], layout.add(first, labelled)];
            nodes.extend((end + 1..start.saturating_sub(1)).rev().map(|layer| layout.add(layer, Extent::default())));
            nodes.push(node_of[step.to as usize]);
            nodes.windows(2).for_each(|link| layout.link(link[0], link[1]));
            routes.push(Route { label: step.label, nodes });
        }
    }
    let corner = layout.arrange(MARGIN);

    let mut canvas = Canvas::default();
    routes.iter().for_each(|route| canvas.path(class(route.label), &curve(&layout, &route.nodes)));
    for Route { label, nodes } in &routes {
        let (text, at) = (text(*label), layout.at(nodes[1]));
        canvas.text(class(*label), Point { x: at.x + LABEL_GAP + text.width() / 2.0, ..at }, &text);
    }
    for &state in &order {
        let at = layout.at(node_of[state as usize]);
        draw_loops(&mut canvas, at, &loops(state));
        canvas.circle(if state == lts.initial { "initial" } else { "state" }, at, RADIUS);
        canvas.text("", at, &Text::wrapped(&state.to_string(), LABEL_COLUMNS));
    }
    let initial = layout.at(node_of[lts.initial as usize]);
    canvas.path("step", &format!("M{} v24", Point { y: initial.y - RADIUS - 26.0, ..initial }));
    Ok(canvas.write(corner.x, corner.y, out)?)
}

fn class(label: Label) -> &'static str {
    if label == Label::TAU { "tau" } else { "step" }
}

fn state_extent(loops: &[(Label, Text)]) -> Extent {
    let right = loops.iter().map(|(_, text)| LOOP_REACH + text.width()).fold(RADIUS, f64::max);
    let height: f64 = loops.iter().map(|(_, text)| text.height()).sum();
    Extent { left: RADIUS, right, height: height.max(2.0 * RADIUS) }
}

/// One arrow for all the loops of a state, with their labels beside it.
fn draw_loops(canvas: &mut Canvas, at: Point, loops: &[(Label, Text)]) {
    let Some(&(last, _)) = loops.last() else { return };
    let start = Point { x: at.x + RADIUS - 2.0, y: at.y - 7.0 };
    canvas.path(class(last), &format!("M{start} c36,-17 36,31 1,14"));
    let mut top = at.y - loops.iter().map(|(_, text)| text.height()).sum::<f64>() / 2.0;
    for (label, text) in loops {
        canvas.text(
            class(*label),
            Point { x: at.x + LOOP_REACH + text.width() / 2.0, y: top + text.height() / 2.0 },
            text,
        );
        top += text.height();
    }
}

/// Runs straight through each layer, and bends only in the gaps between them.
fn curve(layout: &Layout, nodes: &[usize]) -> String {
    let (source, target) = (layout.at(nodes[0]), layout.at(nodes[nodes.len() - 1]));
    let between = &nodes[1..nodes.len() - 1];
    let first = layout.at(between[0]);
    if source.y == target.y {
        // Between states of one layer it hangs down, and stays clear of the label on its right.
        let low = Point { y: first.y - layout.height_of_layer(between[0]) / 2.0 - 2.0, ..first };
        let [before, after] = [source, target].map(|end| Point { x: (end.x + low.x) / 2.0, ..low });
        return format!("M{} Q{before} {low} Q{after} {}", rim(source, before), rim(target, after));
    }
    let down = (target.y - source.y).signum();
    let shifted = |point: Point, by: f64| Point { y: point.y + down * by, ..point };
    let mut commands = String::new();
    let mut exit = None;
    for &node in between {
        let half = layout.height_of_layer(node) / 2.0;
        let entry = shifted(layout.at(node), -half);
        let control = shifted(entry, -LINE);
        commands += &match exit {
            None => format!("M{} Q{control} {entry}", rim(source, control)),
            Some(exit) => format!(" C{} {control} {entry}", shifted(exit, LINE)),
        };
        commands += &format!(" v{:.1}", 2.0 * down * half);
        exit = Some(shifted(layout.at(node), half));
    }
    let control = shifted(exit.unwrap_or(first), LINE);
    format!("{commands} Q{control} {}", rim(target, control))
}

/// Where a line from a state's centre to `towards` leaves the circle.
fn rim(centre: Point, towards: Point) -> Point {
    let (dx, dy) = (towards.x - centre.x, towards.y - centre.y);
    let scale = (RADIUS + 1.0) / dx.hypot(dy).max(1.0);
    Point { x: centre.x + dx * scale, y: centre.y + dy * scale }
}
