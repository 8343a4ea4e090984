//! What a device's active power changes in the tax on emissions.

use tieline_solver::conic::Expr;
use tieline_solver::tree::Domain;

use super::{Injection, Placed};
use crate::formulate::clusters::Cluster;

impl Placed {
    /// The cost of `injection` over the cluster's scenarios; where these are merged, a lower bound.
    ///
    /// A merged cluster knows only the mean power, weighted by the cost of loss, while the tax goes by
    /// the hours. So each scenario is charged for its cheapest output, and the mean's distance from
    /// there at the least rate that any scenario could have for it.
    pub fn cost(&self, domain: &Domain, cluster: &Cluster, injection: &Injection) -> Expr {
        if let Some(energy) = &injection.supplied {
            return energy * self.net_tax;
        }
        let cheapest = |scenario| {
            let range = self.model.envelope(domain, scenario).0[0];
            if self.net_tax < 0.0 { range.high } else { range.low }
        };
        let at_cheapest: f64 =
            cluster.members.iter().map(|member| member.hours * cheapest(member.scenario)).sum();
        let least_hours = cluster
            .members
            .iter()
            .map(|member| member.hours / member.share)
            .fold(f64::INFINITY, f64::min);
        ((&injection.power[0] - cluster.mean(cheapest)) * least_hours + at_cheapest) * self.net_tax
    }
}
