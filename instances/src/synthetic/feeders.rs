//! Medium-voltage feeders along the streets of a town.
//!
//! Buses stand near the points of a square lattice. Trees grow from the substations by a blend of
//! Prim's rule and Dijkstra's, which gives long trunks with short laterals.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Recipe;
use super::stream::{Stream, rounded};
use crate::{Branch, Bus, BusId, Network, Substation};

pub const BASE_KV: f64 = 20.0;
const BUSES_PER_SUBSTATION: usize = 100;
/// How much the way from the substation counts when a tree grows: 0 is Prim's rule, 1 Dijkstra's.
const DIRECTNESS: f64 = 0.35;
/// Lengths are scaled so that the voltage falls by about this share at the worst bus.
const PEAK_DROP: f64 = 0.06;
/// The most kW that each conductor is chosen for, and its ohms for a unit of length.
const CONDUCTORS: [(f64, [f64; 2]); 3] =
    [(600.0, [0.59, 0.39]), (2000.0, [0.31, 0.36]), (f64::INFINITY, [0.16, 0.33])];
/// A tie closes a loop of at least this many lines, if there are enough such.
const SHORTEST_LOOP: usize = 8;

struct Town {
    places: Vec<[f64; 2]>,
    side: usize,
    /// For each bus, the one that feeds it.
    parents: Vec<Option<usize>>,
    /// Parents first.
    order: Vec<usize>,
}

pub fn network(recipe: &Recipe) -> Result<Network, String> {
    let mut stream = Stream(recipe.seed);
    let town = Town::new(recipe.buses, &mut stream);
    let mut network = Network::new();
    for (index, place) in town.places.iter().enumerate() {
        let mut bus = Bus::new((index + 1).to_string(), BASE_KV).with_limits(0.9, 1.07);
        // Many small loads, a few large ones, and some junctions without any.
        let size = stream.between(0.0, 1.0);
        let p_kw = (30.0 + 400.0 * size * size * size).round();
        if town.parents[index].is_none() {
            network.substations.push(Substation::new(BusId::new(index), 1.02));
        } else if stream.between(0.0, 1.0) < 0.85 {
            bus = bus.with_load(p_kw, (p_kw * stream.between(0.25, 0.55)).round());
        }
        network.add_bus(Bus { position: Some(place.map(rounded)), ..bus });
    }
    let (beyond, mut drops) = (town.loads_beyond(&network), vec![0.0; recipe.buses]);
    let mut lines = Vec::new();
    for (bus, parent) in town.order.iter().filter_map(|&bus| Some((bus, town.parents[bus]?))) {
        let fitting = CONDUCTORS.iter().find(|own| beyond[bus][0] <= own.0);
        let [r, x] = fitting.unwrap_or(&CONDUCTORS[2]).1.map(|own| own * town.length(bus, parent));
        drops[bus] = drops[parent] + r * beyond[bus][0] + x * beyond[bus][1];
        lines.push((parent, bus, [r, x], true));
    }
    for [a, b] in town.ties(recipe.loops, &mut stream)? {
        lines.push((a, b, CONDUCTORS[1].1.map(|own| own * town.length(a, b)), false));
    }
    let scale = PEAK_DROP * 1e3 * BASE_KV * BASE_KV / drops.into_iter().fold(1.0, f64::max);
    for (from, to, ohms, closed) in lines {
        let [r, x] = ohms.map(|own| rounded(own * scale).max(0.001));
        network
            .add_branch(Branch { closed, ..Branch::new(BusId::new(from), BusId::new(to), r, x) });
    }
    Ok(network)
}

impl Town {
    fn new(buses: usize, stream: &mut Stream) -> Self {
        let side = (buses - 1).isqrt() + 1;
        let near =
            |at: usize| [at % side, at / side].map(|own| own as f64 + stream.between(-0.35, 0.35));
        let places = (0..buses).map(near).collect();
        let mut town = Self { places, side, parents: vec![None; buses], order: Vec::new() };
        // Each substation stands in the middle of a square district.
        let across = (buses.div_ceil(BUSES_PER_SUBSTATION) - 1).isqrt() + 1;
        let middle = |part: usize, whole: usize| (2 * part + 1) * whole / (2 * across);
        let source = |at| middle(at / across, buses / side) * side + middle(at % across, side);
        town.grow((0..across * across).map(source));
        town
    }

    fn length(&self, a: usize, b: usize) -> f64 {
        let [east, north] = [0, 1].map(|axis| self.places[a][axis] - self.places[b][axis]);
        (east * east + north * north).sqrt()
    }

    fn neighbours(&self, at: usize) -> impl Iterator<Item = usize> + use<> {
        let (side, count) = (self.side, self.places.len());
        let west = at.checked_sub(1).filter(|_| !at.is_multiple_of(side));
        let east = Some(at + 1).filter(|next| !next.is_multiple_of(side));
        [west, east, at.checked_sub(side), Some(at + side)]
            .into_iter()
            .flatten()
            .filter(move |&own| own < count)
    }

    fn grow(&mut self, sources: impl Iterator<Item = usize>) {
        let mut queue: BinaryHeap<_> = sources.map(|bus| Reverse((0, bus, None))).collect();
        let mut ways: Vec<Option<f64>> = vec![None; self.places.len()];
        while let Some(Reverse((_, bus, parent))) = queue.pop() {
            if ways[bus].is_some() {
                continue;
            }
            let way =
                parent.map_or(0.0, |at: usize| ways[at].unwrap_or(0.0) + self.length(at, bus));
            (ways[bus], self.parents[bus]) = (Some(way), parent);
            self.order.push(bus);
            // Every street from a substation starts a feeder.
            let weight = if parent.is_some() { 1.0 } else { 1e-3 };
            let cost = |next| (DIRECTNESS * way + weight * self.length(bus, next)).to_bits();
            queue.extend(self.neighbours(bus).map(|next| Reverse((cost(next), next, Some(bus)))));
        }
    }

    /// The kW and kvar of each bus and all beyond it.
    fn loads_beyond(&self, network: &Network) -> Vec<[f64; 2]> {
        let mut beyond: Vec<_> = network.buses.iter().map(|bus| [bus.p_kw, bus.q_kvar]).collect();
        for &bus in self.order.iter().rev() {
            if let Some(parent) = self.parents[bus] {
                beyond[parent] = [0, 1].map(|part| beyond[parent][part] + beyond[bus][part]);
            }
        }
        beyond
    }

    /// Streets without a line, in random order, those that close long loops first.
    fn ties(&self, count: usize, stream: &mut Stream) -> Result<Vec<[usize; 2]>, String> {
        let way_up = |bus| Vec::from_iter(std::iter::successors(Some(bus), |&at| self.parents[at]));
        let mut streets = Vec::new();
        for (a, b) in (0..self.places.len()).flat_map(|a| self.neighbours(a).map(move |b| (a, b))) {
            if a < b && self.parents[a] != Some(b) && self.parents[b] != Some(a) {
                let (first, second) = (way_up(a), way_up(b));
                let shared = first.iter().filter(|bus| second.contains(bus)).count();
                let is_short = first.len() + second.len() + 1 < SHORTEST_LOOP + 2 * shared;
                streets.push((is_short, stream.between(0.0, 1.0).to_bits(), [a, b]));
            }
        }
        streets.sort_unstable();
        match streets.get(..count) {
            Some(chosen) => Ok(chosen.iter().map(|street| street.2).collect()),
            None => Err(format!("these buses have room for {} loops, not {count}", streets.len())),
        }
    }
}
