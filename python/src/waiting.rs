//! A search on a thread of its own, while the calling thread serves callbacks and Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use parking_lot::Mutex;
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use tieline::Observer;
use tieline::app::cli::Failure;

use crate::errors::{of_failure, of_panic};

/// How often the calling thread looks up.
const PAUSE: Duration = Duration::from_millis(50);
/// As much as a process's main thread has.
const STACK_BYTES: usize = 8 << 20;

/// The state of a search at one moment.
#[pyclass(frozen, get_all, module = "tieline")]
pub struct Progress {
    seconds: f64,
    nodes: u64,
    queue: u64,
    bound: Option<f64>,
    incumbent: Option<f64>,
    gap: Option<f64>,
    found_by: Option<String>,
}

/// What a search and the thread that waits for it share.
#[derive(Default)]
pub struct Watch {
    pub interrupt: Arc<AtomicBool>,
    /// Each new incumbent that has not been passed on, and the latest state.
    events: Mutex<Vec<Progress>>,
    /// The first exception of the user's code.
    raised: Mutex<Option<PyErr>>,
}

impl Observer for Watch {
    fn progress(&self, progress: &tieline::Progress) {
        let tieline::Progress { seconds, nodes, queue, bound, incumbent, .. } = *progress;
        let (gap, found_by) = (progress.gap(), progress.found_by.clone());
        let mut events = self.events.lock();
        events.pop_if(|last| last.found_by.is_none());
        events.push(Progress { seconds, nodes, queue, bound, incumbent, gap, found_by });
    }
}

impl Watch {
    /// Ends the search. Any exception but Ctrl-C is raised again once it has ended.
    pub fn stop_for(&self, py: Python, error: PyErr) {
        self.interrupt.store(true, Ordering::Relaxed);
        if !error.is_instance_of::<PyKeyboardInterrupt>(py) {
            self.raised.lock().get_or_insert(error);
        }
    }

    pub fn is_stopped(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    /// Runs a search. A callback that returns `True` ends it.
    pub fn run<T: Send>(
        &self,
        py: Python,
        callback: Option<&Py<PyAny>>,
        search: impl FnOnce() -> Result<T, Failure> + Send,
    ) -> PyResult<T> {
        let ended = py.detach(|| {
            thread::scope(|scope| {
                let (alive, ending) = mpsc::channel::<()>();
                let worker =
                    thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
                        let _until_it_ends = alive;
                        search()
                    })?;
                while ending.recv_timeout(PAUSE) == Err(RecvTimeoutError::Timeout) {
                    Python::attach(|py| self.look_up(py, callback));
                }
                Ok::<_, std::io::Error>(worker.join())
            })
        });
        self.look_up(py, callback);
        self.raised.lock().take().map_or(Ok(()), Err)?;
        ended?.map_err(of_panic)?.map_err(of_failure)
    }

    fn look_up(&self, py: Python, callback: Option<&Py<PyAny>>) {
        let events = std::mem::take(&mut *self.events.lock());
        let has_raised = self.raised.lock().is_some();
        let pass_on = |event| {
            let Some(callback) = callback.filter(|_| !has_raised) else { return Ok(()) };
            let stops = callback.call1(py, (event,))?.is_truthy(py)?;
            self.interrupt.fetch_or(stops, Ordering::Relaxed);
            Ok(())
        };
        if let Err(error) =
            py.check_signals().and_then(|()| events.into_iter().try_for_each(pass_on))
        {
            self.stop_for(py, error);
        }
    }
}
