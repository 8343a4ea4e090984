//! Results, in the forms that the command prints and writes.

use std::sync::Arc;

use pyo3::prelude::*;
use tieline::Study;
use tieline::app::cli::embedded;

use crate::errors::guarded;

#[pyclass(frozen, module = "tieline._native")]
pub struct Outcome {
    pub study: Arc<Study>,
    pub outcome: tieline::Outcome,
    pub is_evaluation: bool,
}

#[pymethods]
impl Outcome {
    fn json(&self, py: Python) -> PyResult<String> {
        guarded(py, || Ok(serde_json::json!(self.outcome).to_string()))
    }

    fn summary(&self, py: Python) -> PyResult<String> {
        let lines = if self.is_evaluation { embedded::of_evaluation } else { embedded::of_search };
        guarded(py, || Ok(lines(&self.study, &self.outcome).join("\n")))
    }

    fn page(&self, py: Python) -> PyResult<String> {
        guarded(py, || Ok(embedded::page(&self.study, &self.outcome)?))
    }

    fn table(&self, py: Python, file: &str) -> PyResult<Vec<u8>> {
        guarded(py, || embedded::table(&self.study, &self.outcome, file))
    }

    fn rewritten(&self, py: Python) -> PyResult<Vec<u8>> {
        guarded(py, || Ok(embedded::rewritten(&self.study, &self.outcome)?))
    }
}

#[pyclass(frozen, module = "tieline._native")]
pub struct Contingencies {
    pub study: Arc<Study>,
    pub all: Vec<tieline::Outcome>,
}

#[pymethods]
impl Contingencies {
    fn json(&self, py: Python) -> PyResult<String> {
        guarded(py, || Ok(embedded::contingencies_json(&self.study, &self.all).to_string()))
    }

    fn summary(&self, py: Python) -> PyResult<String> {
        guarded(py, || Ok(embedded::of_contingencies(&self.study, &self.all).join("\n")))
    }

    fn page(&self, py: Python) -> PyResult<String> {
        guarded(py, || Ok(embedded::contingencies_page(&self.study, &self.all)?))
    }

    fn outcomes(&self) -> Vec<Outcome> {
        let own = |outcome| Outcome { study: self.study.clone(), outcome, is_evaluation: false };
        self.all.iter().cloned().map(own).collect()
    }
}
