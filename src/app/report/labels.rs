//! From which zoom each name has room. Names keep their size on the screen, so zooming parts them.

use super::space::{Extent, Point, Space};

/// The page offers these. `style.css` has rules for each.
pub const ZOOMS: [u32; 5] = [1, 2, 4, 8, 16];

/// The room that is left at each zoom.
#[derive(Default)]
pub struct Labels {
    spaces: [Space; ZOOMS.len()],
    /// The place in [`ZOOMS`] of the closest that some name needs.
    pub deepest: usize,
}

fn zoomed((x, y): Point, level: usize) -> Point {
    (x * f64::from(ZOOMS[level]), y * f64::from(ZOOMS[level]))
}

impl Labels {
    /// Takes room for a mark that shows at every zoom.
    pub fn mark(&mut self, place: Point, extent: Extent) {
        self.take(place, extent, 0);
    }

    /// Takes the first of the places that is clear from the least zoom on. Returns it, and that
    /// zoom; the closest if there is none.
    pub fn place(&mut self, places: &[Point], extent: Extent) -> (Point, u32) {
        let from = |&place: &Point| {
            let is_clear =
                |&level: &usize| self.spaces[level].is_free(zoomed(place, level), extent);
            (0..ZOOMS.len()).rev().take_while(is_clear).last().unwrap_or(ZOOMS.len() - 1)
        };
        let place = places.iter().copied().min_by_key(from).unwrap_or_default();
        let level = from(&place);
        self.take(place, extent, level);
        self.deepest = self.deepest.max(level);
        (place, ZOOMS[level])
    }

    fn take(&mut self, place: Point, extent: Extent, from: usize) {
        for (level, space) in self.spaces.iter_mut().enumerate().skip(from) {
            space.take(zoomed(place, level), extent);
        }
    }
}
