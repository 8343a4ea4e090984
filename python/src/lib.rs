//! The native module of the Python package. `tieline/_native.pyi` has its types.

mod conic;
mod errors;
mod plugins;
mod results;
mod tasks;
mod waiting;

use std::ffi::OsString;
use std::sync::Arc;

use pyo3::prelude::*;
use tieline::app::cli::{self, embedded};

use errors::guarded;

/// A study that has been read and checked.
#[pyclass(frozen, module = "tieline._native")]
struct Study(Arc<tieline::Study>);

#[pymethods]
impl Study {
    #[new]
    fn new(py: Python, arguments: Vec<OsString>) -> PyResult<Self> {
        guarded(py, || Ok(Self(Arc::new(embedded::open(arguments)?))))
    }

    #[getter]
    fn name(&self) -> &str {
        &self.0.name
    }

    #[getter]
    fn scenario_count(&self) -> usize {
        self.0.scenarios.len()
    }

    #[getter]
    fn bus_count(&self) -> usize {
        self.0.network.buses.len()
    }
}

#[pyfunction]
fn study_flags() -> Vec<String> {
    embedded::study_flags()
}

/// Runs the `tieline` command, and gives its exit code.
#[pyfunction]
fn command(py: Python, arguments: Vec<OsString>) -> PyResult<u8> {
    guarded(py, || Ok(cli::run(arguments)))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Study>()?;
    module.add_class::<tasks::Task>()?;
    module.add_class::<results::Outcome>()?;
    module.add_class::<results::Contingencies>()?;
    module.add_class::<plugins::Node>()?;
    module.add_class::<waiting::Progress>()?;
    module.add_class::<conic::Program>()?;
    module.add_class::<conic::Answer>()?;
    module.add_function(wrap_pyfunction!(study_flags, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
