//! Places the buses where the study says that they lie.

use tieline::instances::{Forest, Network};

use super::extremes;
use super::space::Point;

/// Coordinates that span less than this, and could be degrees, are taken for longitude and latitude.
const MOST_DEGREES: f64 = 3.0;

/// The buses within a frame of this size, north up. `None` unless most have a place of their own.
/// The others lie on the bus that feeds them, or that they feed.
pub fn points(network: &Network, forest: &Forest, (width, height): Point) -> Option<Vec<Point>> {
    let mut places: Vec<_> = network.buses.iter().map(|bus| bus.position).collect();
    let mut distinct: Vec<_> = places.iter().flatten().map(|at| at.map(f64::to_bits)).collect();
    distinct.sort_unstable();
    distinct.dedup();
    (distinct.len() > 1 && 2 * distinct.len() >= places.len()).then_some(())?;
    let links = || forest.order().iter().filter_map(|&bus| Some((bus, forest.parent_bus(bus)?)));
    for (bus, other) in links().rev().map(|(bus, parent)| (parent, bus)).chain(links()) {
        places[bus.index()] = places[bus.index()].or(places[other.index()]);
    }
    let range = |axis: usize| extremes(places.iter().flatten().map(|place| place[axis]));
    let ([west, east], [south, north]) = (range(0)?, range(1)?);
    let is_globe = (east - west).max(north - south) < MOST_DEGREES
        && west.abs() <= 180.0
        && south.abs() <= 85.0;
    let squeeze = if is_globe { south.to_radians().cos() } else { 1.0 };
    let scale = (width / (squeeze * (east - west))).min(height / (north - south));
    let point = |place: &Option<[f64; 2]>| {
        let [x, y] = place.unwrap_or([west, north]);
        (scale * squeeze * (x - west), scale * (north - y))
    };
    scale.is_finite().then(|| places.iter().map(point).collect())
}
