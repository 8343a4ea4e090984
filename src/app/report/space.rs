//! Which parts of a picture are taken, so that a label can be put where it hides nothing.

use std::collections::HashSet;

pub type Point = (f64, f64);

/// The side of a tile, in pixels.
const TILE: f64 = 2.0;

/// A rectangle around a point: how far it reaches to each side.
#[derive(Clone, Copy)]
pub struct Extent {
    pub left: f64,
    pub right: f64,
    pub up: f64,
    pub down: f64,
}

#[derive(Default)]
pub struct Space {
    taken: HashSet<(i64, i64)>,
}

impl Space {
    pub fn take(&mut self, place: Point, extent: Extent) {
        self.taken.extend(tiles(place, extent));
    }

    pub fn is_free(&self, place: Point, extent: Extent) -> bool {
        !tiles(place, extent).any(|tile| self.taken.contains(&tile))
    }
}

fn tiles((x, y): Point, extent: Extent) -> impl Iterator<Item = (i64, i64)> {
    let span = |low: f64, high: f64| (low / TILE).floor() as i64..=(high / TILE).floor() as i64;
    let rows = span(y - extent.up, y + extent.down);
    span(x - extent.left, x + extent.right).flat_map(move |x| rows.clone().map(move |y| (x, y)))
}
