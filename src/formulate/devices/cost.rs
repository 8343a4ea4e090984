//! What a device's active power costs in tax and fuel, less what it saves in supply.

use tieline_solver::conic::Expr;
use tieline_solver::tree::Domain;

use super::{Injection, Placed};
use crate::formulate::clusters::{Cluster, Member};
use crate::formulate::interval::Interval;

impl Placed {
    /// The cost of `injection` over the cluster's scenarios; where these are merged, a lower bound.
    ///
    /// A merged cluster knows only the mean power, weighted by the cost of loss, while the rates go
    /// otherwise. So the mean is charged at the mildest rate that any scenario has for it, and each
    /// scenario pays the rest of its own rate on its cheapest output.
    pub fn cost(&self, domain: &Domain, cluster: &Cluster, injection: &Injection) -> Expr {
        let rate = |member: &Member| member.hours * (self.own_rate - member.supply_rate);
        let members = || cluster.members.iter();
        if let Some(powers) = &injection.by_member {
            return powers.iter().zip(members()).map(|(power, own)| power * rate(own)).sum();
        }
        let rates = members().map(|member| rate(member) / member.share);
        let mildest = rates.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
        let rest = |member: &Member| {
            let Interval { low, high } = self.model.envelope(domain, member.scenario).0[0];
            Interval::scaled(rate(member) - mildest * member.share, [low, high]).low
        };
        &injection.power[0] * mildest + members().map(rest).sum::<f64>()
    }
}
