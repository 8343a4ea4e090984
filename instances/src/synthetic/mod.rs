//! Made-up studies. They use only arithmetic, square roots and rounding on a stream of our own, so a seed
//! gives the same numbers on every machine and in every release.

mod case_d;
mod classes;
mod conditions;
mod feeders;
mod recipe;
mod stream;

pub(crate) use case_d::case_d;
pub(crate) use classes::{day_of_classes, year_of_classes};
pub use recipe::Recipe;
