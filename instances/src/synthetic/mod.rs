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

use crate::{ReadError, Study};

impl Recipe {
    /// Makes the study.
    pub fn generate(&self) -> Result<Study, ReadError> {
        let refusal = |cause: String| ReadError::new(self.to_string(), cause);
        self.validate().map_err(refusal)?;
        let mut study = Study::new(self.to_string(), feeders::network(self).map_err(refusal)?);
        conditions::add(&mut study, self);
        Ok(study)
    }
}
