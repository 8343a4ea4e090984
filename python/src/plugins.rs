//! A Python function as a branching rule or a heuristic. Branches go by their numbers, from 1.

use std::collections::BTreeMap;

use pyo3::prelude::*;
use tieline::Topology;
use tieline::instances::{BranchId, Network};
use tieline::plugin::{BranchingRule, NodeView, PrimalHeuristic};

use crate::errors::InputError;
use crate::waiting::Watch;

/// A node of the search whose relaxation has been solved.
#[pyclass(frozen, get_all, module = "tieline")]
pub struct Node {
    undecided: Vec<usize>,
    closed: BTreeMap<usize, f64>,
    rounded: Vec<usize>,
    bound: f64,
    incumbent: Option<(Vec<usize>, f64)>,
    depth: usize,
}

pub struct Plugin<'a> {
    pub function: &'a Py<PyAny>,
    pub network: &'a Network,
    pub watch: &'a Watch,
}

impl Plugin<'_> {
    /// The branches that the function names. An exception ends the search.
    fn ask(&self, view: &NodeView) -> Option<Vec<BranchId>> {
        (!self.watch.is_stopped()).then_some(())?;
        let open = |topology: Topology| topology.open_branches().map(BranchId::number).collect();
        let closed =
            self.network.branch_ids().filter_map(|id| Some((id.number(), view.closed(id)?)));
        let node = Node {
            undecided: view.undecided().map(BranchId::number).collect(),
            closed: closed.collect(),
            rounded: open(view.rounded()),
            bound: view.bound(),
            incumbent: view.incumbent().map(|(topology, cost)| (open(topology), cost)),
            depth: view.depth(),
        };
        Python::attach(|py| {
            let named =
                self.function.call1(py, (node,)).and_then(|answer| self.branches(answer.bind(py)));
            named.map_err(|error| self.watch.stop_for(py, error)).ok()?
        })
    }

    fn branches(&self, answer: &Bound<PyAny>) -> PyResult<Option<Vec<BranchId>>> {
        if answer.is_none() {
            return Ok(None);
        }
        let count = self.network.branches.len();
        let branch = |item: PyResult<Bound<PyAny>>| match item?.extract::<i64>()? {
            number if (1..=count as i64).contains(&number) => {
                Ok(BranchId::new(number as usize - 1))
            }
            number => Err(InputError::new_err(format!(
                "there is no branch {number}; they count from 1 to {count}"
            ))),
        };
        answer.try_iter()?.map(branch).collect::<PyResult<_>>().map(Some)
    }
}

impl BranchingRule for Plugin<'_> {
    fn switches(&self, node: &NodeView) -> Vec<BranchId> {
        node.undecided().next().and_then(|_| self.ask(node)).unwrap_or_default()
    }
}

impl PrimalHeuristic for Plugin<'_> {
    fn name(&self) -> &'static str {
        "python"
    }

    fn propose(&self, node: &NodeView) -> Option<Topology> {
        Some(Topology::from_open(self.network, self.ask(node)?))
    }
}
