//! Draws a system from the top down.
//!
//! States take the even layers, by their distance from the initial one, but no two neighbours the same. A transition has a box in each layer that it
//! crosses, and one of those holds its label, so no label covers anything. Loops stand to the right of their state.

use std::io::{self, Write};

use super::canvas::{Canvas, Point, Text};
use super::layout::{Extent, Layout};
use crate::lts::distinct_names;
use crate::witness::printable;
use crate::{Label, Lts};

/// Beyond these nobody can read the picture.
pub const MAX_SVG_STATES: usize = 300;
pub const MAX_SVG_TRANSITIONS: usize = 900;

const RADIUS: f64 = 15.0;
const LOOP_REACH: f64 = RADIUS + 30.0;
const BEND: f64 = 14.0;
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
    let (layer_of, mut node_of) = (layers(lts, &order), vec![0; lts.states()]);
    for &state in &order {
        node_of[state as usize] = layout.add(layer_of[state as usize], state_extent(&loops(state)));
    }
    let mut routes = Vec::new();
    for &from in &order {
        for step in lts.graph.steps(from).iter().filter(|step| step.to != from) {
            let (start, end, text) = (layer_of[from as usize], layer_of[step.to as usize], text(step.label));
            let labelled = Extent { left: 0.0, right: LABEL_GAP + text.width(), height: text.height() };
            let crossed = (1..start.abs_diff(end)).map(|away| if start < end { start + away } else { start - away });
            let extents = std::iter::once(labelled).chain(std::iter::repeat(Extent::default()));
            let mut nodes = vec![node_of[from as usize]];
            nodes.extend(crossed.zip(extents).map(|(layer, extent)| layout.add(layer, extent)));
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

/// Each state goes to the first even layer that is below its highest predecessor and holds none of its neighbours.
fn layers(lts: &Lts, order: &[u32]) -> Vec<usize> {
    let mut layer_of: Vec<Option<usize>> = vec![None; lts.states()];
    for &state in order {
        let sources = lts.graph.all_steps().filter(|(_, step)| step.to == state);
        let mut taken: Vec<usize> = sources.filter_map(|(from, _)| layer_of[from as usize]).collect();
        let mut layer = taken.iter().min().copied().unwrap_or(0);
        taken.extend(lts.graph.steps(state).iter().filter_map(|step| layer_of[step.to as usize]));
        while taken.contains(&layer) {
            layer += 2;
        }
        layer_of[state as usize] = Some(layer);
    }
    layer_of.into_iter().flatten().collect()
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

/// Runs straight through each layer, and bends only in the gaps between them, so it passes behind no state.
fn curve(layout: &Layout, nodes: &[usize]) -> String {
    let last = nodes.len() - 1;
    let down = (layout.at(nodes[last]).y - layout.at(nodes[0]).y).signum();
    let shifted = |point: Point, by: f64| Point { y: point.y + down * by, ..point };
    let half = |node| layout.height_of_layer(node) / 2.0;
    let (start, mut leaving) = port(layout.at(nodes[0]), layout.at(nodes[1]));
    let mut commands = format!("M{start}");
    for &node in &nodes[1..last] {
        let (entry, exit) = (shifted(layout.at(node), -half(node)), shifted(layout.at(node), half(node)));
        commands += &format!(" C{leaving} {} {entry} V{:.1}", shifted(entry, -BEND), exit.y);
        leaving = shifted(exit, BEND);
    }
    let (end, arriving) = port(layout.at(nodes[last]), layout.at(nodes[last - 1]));
    format!("{commands} C{leaving} {arriving} {end}")
}

/// Where a curve to `towards` meets a state's circle, and its control point. Curves fan out, but never sideways.
fn port(centre: Point, towards: Point) -> (Point, Point) {
    let (dx, dy) = (towards.x - centre.x, towards.y - centre.y);
    let angle = 0.7 * (dx / dy.abs()).atan();
    let at = |away: f64| Point { x: centre.x + away * angle.sin(), y: centre.y + away * angle.cos() * dy.signum() };
    (at(RADIUS + 1.0), at(RADIUS + 1.5 * BEND))
}
