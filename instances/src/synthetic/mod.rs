//! Made-up studies. They use only sums, products and rounding on a stream of our own, so a seed
//! gives the same numbers on every machine and in every release.

mod classes;
mod stream;

pub(crate) use classes::year_of_classes;
