//! Places boxes in layers (Sugiyama, Tagawa and Toda, "Methods for visual understanding of hierarchical system
//! structures", 1981): barycentres order each layer, and then every box moves as near to its neighbours as it can.

use super::canvas::Point;

const GAP_ACROSS: f64 = 14.0;
const GAP_DOWN: f64 = 26.0;
/// Gives a box without links a place to be.
const INERTIA: f64 = 0.01;
const ORDERING_SWEEPS: usize = 12;
const PLACING_SWEEPS: usize = 40;

/// The room that a box needs round its anchor.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Extent {
    pub left: f64,
    pub right: f64,
    pub height: f64,
}

struct Node {
    layer: usize,
    extent: Extent,
    /// In the layer above, and in the layer below.
    neighbours: [Vec<usize>; 2],
    at: Point,
}

#[derive(Default)]
pub(super) struct Layout {
    nodes: Vec<Node>,
    layers: Vec<Vec<usize>>,
    heights: Vec<f64>,
}

impl Layout {
    pub fn add(&mut self, layer: usize, extent: Extent) -> usize {
        if self.layers.len() <= layer {
            self.layers.resize(layer + 1, Vec::new());
            self.heights.resize(layer + 1, 0.0);
        }
        let at = Point { x: self.layers[layer].len() as f64, y: 0.0 };
        self.layers[layer].push(self.nodes.len());
        self.heights[layer] = self.heights[layer].max(extent.height);
        self.nodes.push(Node { layer, extent, neighbours: Default::default(), at });
        self.nodes.len() - 1
    }

    /// Links boxes of adjacent layers.
    pub fn link(&mut self, a: usize, b: usize) {
        let (upper, lower) = if self.nodes[a].layer < self.nodes[b].layer { (a, b) } else { (b, a) };
        self.nodes[upper].neighbours[1].push(lower);
        self.nodes[lower].neighbours[0].push(upper);
    }

    pub fn at(&self, node: usize) -> Point {
        self.nodes[node].at
    }

    pub fn height_of_layer(&self, node: usize) -> f64 {
        self.heights[self.nodes[node].layer]
    }

    /// Places every box, and returns the lower right corner of the picture.
    pub fn arrange(&mut self, margin: f64) -> Point {
        self.order();
        for sweep in 0..PLACING_SWEEPS {
            self.sweep(sweep).for_each(|layer| self.place(layer));
        }
        let left = self.nodes.iter().map(|node| node.at.x - node.extent.left).fold(f64::INFINITY, f64::min);
        let mut corner = Point { x: 0.0, y: margin };
        for (layer, height) in self.layers.iter().zip(&self.heights) {
            for &node in layer {
                let node = &mut self.nodes[node];
                node.at = Point { x: node.at.x - left + margin, y: corner.y + height / 2.0 };
                corner.x = corner.x.max(node.at.x + node.extent.right + margin);
            }
            corner.y += height + GAP_DOWN;
        }
        corner
    }

    /// The layers downwards or upwards, by turns.
    fn sweep(&self, number: usize) -> impl Iterator<Item = usize> + use<> {
        let layers = self.layers.len();
        (0..layers).map(move |layer| if number.is_multiple_of(2) { layer } else { layers - 1 - layer })
    }

    /// Meanwhile `x` is a box's place in its layer.
    fn order(&mut self) {
        let mut best = (self.crossings(), self.layers.clone());
        for sweep in 0..ORDERING_SWEEPS {
            for layer in self.sweep(sweep) {
                let key = |&node: &usize| (self.barycentre(node, sweep % 2), node);
                let mut keyed: Vec<_> = self.layers[layer].iter().map(key).collect();
                keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
                for (place, (_, node)) in keyed.into_iter().enumerate() {
                    self.layers[layer][place] = node;
                    self.nodes[node].at.x = place as f64;
                }
            }
            let crossings = self.crossings();
            if crossings < best.0 {
                best = (crossings, self.layers.clone());
            }
        }
        self.layers = best.1;
    }

    fn barycentre(&self, node: usize, side: usize) -> f64 {
        match &self.nodes[node].neighbours[side][..] {
            [] => self.at(node).x,
            others => others.iter().map(|&other| self.at(other).x).sum::<f64>() / others.len() as f64,
        }
    }

    fn crossings(&self) -> usize {
        let mut crossings = 0;
        for layer in &self.layers {
            // The lower ends of the links so far, from left to right.
            let mut ends: Vec<f64> = Vec::new();
            for &node in layer {
                let lower = self.nodes[node].neighbours[1].iter().map(|&lower| self.at(lower).x);
                crossings += lower.clone().map(|x| ends.len() - ends.partition_point(|&end| end <= x)).sum::<usize>();
                lower.for_each(|x| ends.insert(ends.partition_point(|&end| end <= x), x));
            }
        }
        crossings
    }

    /// Where a box would like to be, and how strongly. Links between bare points pull hardest, and the more so the
    /// nearer to upright they are, which makes long transitions straight.
    fn pull(&self, node: &Node) -> (f64, f64) {
        let (mut sum, mut total) = (node.at.x * INERTIA, INERTIA);
        for other in node.neighbours.iter().flatten().map(|&other| &self.nodes[other]) {
            let is_long = node.extent.left == 0.0 && other.extent.left == 0.0;
            let weight = if is_long { 1.0 + 60.0 / (1.0 + (node.at.x - other.at.x).abs()) } else { 1.0 };
            sum += weight * other.at.x;
            total += weight;
        }
        (sum / total, total)
    }

    /// The positions nearest to the wanted ones that keep order and distance, found by pooling adjacent violators.
    fn place(&mut self, layer: usize) {
        let mut offsets = Vec::new();
        let mut runs: Vec<Run> = Vec::new();
        let mut edge = 0.0;
        for node in self.layers[layer].iter().map(|&node| &self.nodes[node]) {
            let offset = edge + node.extent.left;
            edge = offset + node.extent.right + GAP_ACROSS;
            offsets.push(offset);
            let (wanted, weight) = self.pull(node);
            let mut run = Run { start: wanted - offset, weight, boxes: 1 };
            while let Some(before) = runs.pop_if(|before| before.start > run.start) {
                let weight = before.weight + run.weight;
                let start = (before.start * before.weight + run.start * run.weight) / weight;
                run = Run { start, weight, boxes: before.boxes + run.boxes };
            }
            runs.push(run);
        }
        let starts = runs.into_iter().flat_map(|run| std::iter::repeat_n(run.start, run.boxes));
        for ((&node, offset), start) in self.layers[layer].iter().zip(offsets).zip(starts) {
            self.nodes[node].at.x = start + offset;
        }
    }
}

/// Boxes of one layer that touch, and so move as one.
struct Run {
    /// Where the layer would start if all its boxes touched these.
    start: f64,
    weight: f64,
    boxes: usize,
}
