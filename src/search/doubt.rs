//! Why a tree can be neither priced nor ruled out. Such a tree keeps its bound, and so no proof follows.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::formulate::Model;

#[derive(Clone, Copy, Debug)]
pub enum Doubt {
    /// Its relaxation has an optimum that no dispatch found comes up to.
    Slack,
    /// No power flow was found for it, and no certificate that it has none.
    NoPowerFlow,
    /// The steps of a time series vary within their clusters by more than the gap allows.
    HiddenVariance,
}

/// The doubts that have come up in the searches of one study.
#[derive(Debug, Default)]
pub struct Doubts([AtomicBool; 3]);

impl Doubts {
    pub fn raise(&self, doubt: Doubt) {
        self.0[doubt as usize].store(true, Ordering::Relaxed);
    }

    /// What to tell the user of each.
    pub fn notes(&self, model: &Model) -> Vec<String> {
        let is_raised = |&doubt: &Doubt| self.0[doubt as usize].load(Ordering::Relaxed);
        let raised =
            [Doubt::Slack, Doubt::NoPowerFlow, Doubt::HiddenVariance].into_iter().filter(is_raised);
        raised.map(|doubt| doubt.note(model)).collect()
    }
}

impl Doubt {
    fn note(self, model: &Model) -> String {
        match self {
            Self::Slack => format!(
                "The cone relaxation is slack, because {}. A reported dispatch was repaired and \
                 passed the AC power flow; a bound is valid but may lie below every true solution.",
                slack_cause(model)
            ),
            Self::HiddenVariance => format!(
                "The bound merges the steps into at most {} clusters, and what varies within those \
                 stays unproved. With a --time-limit, the search goes on until then.",
                model.finest_clusters().len()
            ),
            Self::NoPowerFlow => "For some topology the power flow did not converge, and the \
                                  relaxation could not show that it has none. It is undecided."
                .into(),
        }
    }
}

fn slack_cause(model: &Model) -> String {
    match model.grid.inexact_at {
        _ if model.restoration.as_ref().is_some_and(|own| own.goal.is_load) => {
            "the search for the most load puts no price on wasting power".into()
        }
        _ if model.rewards_loss => "a scenario's price makes losses free or profitable".into(),
        Some(branch) => format!(
            "it leaves the closed loop through branch {} to the power flow",
            branch.number()
        ),
        None if model.study.has_dependent_loads() => {
            "it knows a load of constant current only to within the range of its voltage".into()
        }
        None => {
            "wasting power would ease a limit, as at the upper voltage limit under reverse flow"
                .into()
        }
    }
}
