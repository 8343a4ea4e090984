//! Failures and panics as the package's exceptions.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::exceptions::PyOSError;
use pyo3::import_exception;
use pyo3::prelude::*;
use tieline::Error;
use tieline::app::cli::Failure;

import_exception!(tieline._errors, InputError);
import_exception!(tieline._errors, ReadError);
import_exception!(tieline._errors, SettingError);
import_exception!(tieline._errors, UnsupportedError);
import_exception!(tieline._errors, InternalError);

pub fn of_failure(failure: Failure) -> PyErr {
    let message = failure.to_string();
    match failure {
        Failure::Input(Error::Read(_) | Error::InvalidStudy(_)) => ReadError::new_err(message),
        Failure::Input(Error::InvalidSetting { .. }) | Failure::Usage(_) => {
            SettingError::new_err(message)
        }
        Failure::Input(Error::Unsupported(_)) => UnsupportedError::new_err(message),
        Failure::System { .. } => PyOSError::new_err(message),
        _ => InputError::new_err(message),
    }
}

pub fn of_panic(panic: Box<dyn Any + Send>) -> PyErr {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
    InternalError::new_err(format!("a fault of tieline itself: {cause}"))
}

/// Does some work without the interpreter's lock.
pub fn guarded<T: Send>(
    py: Python,
    work: impl FnOnce() -> Result<T, Failure> + Send,
) -> PyResult<T> {
    py.detach(|| catch_unwind(AssertUnwindSafe(work))).map_err(of_panic)?.map_err(of_failure)
}
