//! Lists of branches as users type them: `12-13,46-47,#17`.

use std::collections::HashMap;

use crate::{BranchId, End, Network, Topology};

/// An item of a list of branches that does not name exactly one branch.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseTopologyError {
    /// No branch has these ends, this number or this name.
    #[error(
        "there is no branch {item:?}; write its two buses as in 12-13, or its number as in #17"
    )]
    Unknown {
        /// The item as typed.
        item: String,
    },
    /// Several branches fit, as parallel lines do.
    #[error("{item:?} fits several branches; write one of {}", numbers(.candidates))]
    Ambiguous {
        /// The item as typed.
        item: String,
        /// The branches that fit.
        candidates: Vec<BranchId>,
    },
}

fn numbers(branches: &[BranchId]) -> String {
    branches.iter().map(|branch| format!("#{}", branch.number())).collect::<Vec<_>>().join(", ")
}

impl Network {
    /// Reads a comma-separated list of branches.
    ///
    /// An item is `#` and a branch's number, or else its two buses joined by `-` in either
    /// order, or else its name, its label, or the name of one of its switches.
    pub fn parse_branches(&self, list: &str) -> Result<Vec<BranchId>, ParseTopologyError> {
        Ok(self.parse_openings(list)?.into_iter().map(|opening| opening.0).collect())
    }

    /// The same, with the end of the switch for each item that names one.
    pub fn parse_openings(
        &self,
        list: &str,
    ) -> Result<Vec<(BranchId, Option<End>)>, ParseTopologyError> {
        let mut by_ends: HashMap<(&str, &str), Vec<BranchId>> = HashMap::new();
        let mut by_name: HashMap<&str, Vec<BranchId>> = HashMap::new();
        let mut by_other_name: HashMap<&str, Vec<BranchId>> = HashMap::new();
        for (id, branch) in self.branch_ids().zip(&self.branches) {
            by_ends
                .entry(unordered(&self.bus(branch.from).name, &self.bus(branch.to).name))
                .or_default()
                .push(id);
            if let Some(name) = &branch.name {
                by_name.entry(name).or_default().push(id);
            }
            for name in
                [&branch.label, &branch.from_switch, &branch.to_switch].into_iter().flatten()
            {
                by_other_name.entry(name).or_default().push(id);
            }
        }
        let items = list.split(',').map(str::trim).filter(|item| !item.is_empty());
        items
            .map(|item| {
                let number = item.strip_prefix('#').and_then(|digits| digits.parse::<usize>().ok());
                if let Some(number) =
                    number.filter(|number| (1..=self.branches.len()).contains(number))
                {
                    return Ok((BranchId::new(number - 1), None));
                }
                // A bus name may hold a hyphen, so each hyphen is tried as the separator.
                let mut candidates: Vec<BranchId> = (item.match_indices('-'))
                    .filter_map(|(at, _)| {
                        by_ends.get(&unordered(item[..at].trim(), item[at + 1..].trim()))
                    })
                    .flatten()
                    .copied()
                    .collect();
                if candidates.is_empty() {
                    candidates.extend(
                        by_name.get(item).or(by_other_name.get(item)).into_iter().flatten(),
                    );
                }
                candidates.sort_unstable();
                candidates.dedup();
                match candidates[..] {
                    [branch] => {
                        let is_named =
                            |&end: &End| self.branch(branch).switch_at(end) == Some(item);
                        Ok((branch, End::BOTH.into_iter().find(is_named)))
                    }
                    [] => Err(ParseTopologyError::Unknown { item: item.into() }),
                    _ => Err(ParseTopologyError::Ambiguous { item: item.into(), candidates }),
                }
            })
            .collect()
    }
}

fn unordered<'a>(a: &'a str, b: &'a str) -> (&'a str, &'a str) {
    (a.min(b), a.max(b))
}

impl Topology {
    /// The topology in which exactly the listed branches are open. See [`Network::parse_branches`].
    ///
    /// A line with a switch at either end is open at the one that is named.
    pub fn parse_open(network: &Network, list: &str) -> Result<Self, ParseTopologyError> {
        let openings = network.parse_openings(list)?;
        let mut topology = Self::from_open(network, openings.iter().map(|opening| opening.0));
        for &(id, end) in openings.iter().filter(|opening| network.branch(opening.0).either_end) {
            // With both its switches named, a line keeps its own state.
            if let Some(end) = end.filter(|end| !openings.contains(&(id, Some(end.other())))) {
                topology.set_live_end(network, id, end.other());
            }
        }
        Ok(topology)
    }
}
