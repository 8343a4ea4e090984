//! Taps at which no tree of a node keeps the voltage limits.

use tieline_solver::tree::{Domain, Empty, Restriction};

use super::Bounds;
use crate::formulate::Model;
use crate::formulate::subgraph::Subgraph;

impl Model<'_> {
    /// Takes taps off both ends of each range for as long as the bounds at them cross.
    pub fn narrow_taps(&self, domain: &mut Domain) -> Result<(), Empty> {
        let subgraph = Subgraph::new(self, domain);
        for cluster in self.finest_clusters() {
            let scenario = cluster.members[0].scenario;
            let taps = self.devices.iter().filter_map(|own| own.model.taps().get(scenario));
            for (&tap, end) in taps.flat_map(|tap| [(tap, 0), (tap, 1)]) {
                while domain.value(tap).is_none() {
                    let (mut trial, range) = (domain.clone(), domain.range(tap));
                    trial.restrict(Restriction::fixed(tap, range[end]))?;
                    if !Bounds::new(self, &subgraph, &trial, cluster).is_contradictory(&subgraph) {
                        break;
                    }
                    let rest = [
                        Restriction::at_least(tap, range[0] + 1.0),
                        Restriction::at_most(tap, range[1] - 1.0),
                    ];
                    domain.restrict(rest[end])?;
                }
            }
        }
        Ok(())
    }
}
