use tieline_instances::testing::{StudyOptions, radial_topologies, random_study};
use tieline_instances::{Complex64, Dispatch, Flow, PowerFlow};

use super::Bounds;
use crate::formulate::subgraph::Subgraph;
use crate::formulate::{Cluster, Model};
use crate::reduce::ArcId;

/// Currents are bounded in each member of a cluster, and voltages in the mean.
fn assert_hold(model: &Model, bounds: &Bounds, cluster: &Cluster, flow: &Flow, arc: ArcId) {
    let (grid, bounds, name) = (&model.grid, bounds.arcs[arc], &model.study.name);
    for member in &cluster.members {
        let branch = flow.branch_flow(grid.lines[arc.line()].branches[0], member.scenario);
        assert!(branch.series_current_pu.norm() <= bounds.current + 1e-9, "{name}");
    }
    let head = grid.vertices[grid.head(arc).vertex].bus;
    let voltage = cluster.mean(|scenario| flow.voltage_pu(head, scenario).norm_sqr());
    assert!(
        bounds.least_head_voltage - 1e-9 <= voltage && voltage <= bounds.head_voltage + 1e-9,
        "{name}"
    );
}

#[test]
fn bounds_hold_for_the_power_flow_of_every_tree() {
    let mut checked = 0;
    for seed in 0..60 {
        let options = StudyOptions::mixed(seed).with(|options| {
            (options.scenarios, options.profiles) = (12, seed as usize % 3);
            options.general_model = seed % 4 == 0;
        });
        let study = random_study(seed, &options);
        let (model, idle) = (Model::new(&study), Dispatch::idle(&study));
        let mut power_flow = PowerFlow::new(&study);
        for tree in radial_topologies(&study.network).iter().step_by(5) {
            let flow = power_flow.solve(tree, &idle);
            let mut fixed = model.domain.clone();
            model.fixings(tree).into_iter().for_each(|fixing| _ = fixed.restrict(fixing));
            for domain in [&model.domain, &fixed].into_iter().filter(|_| flow.summary.is_feasible())
            {
                let subgraph = Subgraph::new(&model, domain);
                for cluster in &model.aggregations[0].clusters {
                    let bounds = Bounds::new(&model, &subgraph, domain, cluster);
                    assert!(!bounds.is_contradictory(&subgraph), "seed {seed}");
                    for arc in model.grid.tree(tree) {
                        assert_hold(&model, &bounds, cluster, &flow, arc);
                    }
                    checked += usize::from(cluster.single().is_none());
                }
            }
        }
    }
    assert!(checked > 500, "{checked}");
}

/// What an arc's mean squared current has beyond that of its mean flow.
fn hidden_current(model: &Model, cluster: &Cluster, flow: &Flow, arc: ArcId) -> f64 {
    let (grid, head) = (&model.grid, model.grid.head(arc));
    let (branches, bus) = (&grid.lines[arc.line()].branches, grid.vertices[head.vertex].bus);
    let last = branches[if arc.tail_side() == 0 { branches.len() - 1 } else { 0 }];
    let (mut power, mut current, mut voltage) = (Complex64::ZERO, 0.0, 0.0);
    for member in &cluster.members {
        let series = flow.branch_flow(last, member.scenario).series_current_pu;
        let seen = flow.voltage_pu(bus, member.scenario) * head.turns.sqrt();
        power += seen * series.conj() * member.share;
        current += series.norm_sqr() * member.share;
        voltage += seen.norm_sqr() * member.share;
    }
    current - power.norm_sqr() / voltage
}

#[test]
fn a_time_series_hides_no_less_current_than_its_bound_and_on_one_tree_little_more() {
    let (mut shown, mut hidden) = (0.0, 0.0);
    for seed in 0..24 {
        let options = StudyOptions::mixed(seed).with(|options| {
            (options.scenarios, options.profiles) = (1100, [1, 3, 30][seed as usize % 3]);
            (options.general_model, options.either_end) = (seed % 2 == 0, seed % 4 == 1);
            (options.infeasible, options.binding_limits) = (false, false);
        });
        let mut study = random_study(seed, &options);
        let share = 2.0 / (1.0 + options.profiles as f64);
        study.loads.iter_mut().for_each(|load| load.p_kw *= share);
        let (model, idle) = (Model::new(&study), Dispatch::idle(&study));
        let (mut power_flow, trees) = (PowerFlow::new(&study), radial_topologies(&study.network));
        for tree in trees.iter().step_by(trees.len().div_ceil(3)) {
            let flow = power_flow.solve(tree, &idle);
            let (mut partly, mut wholly) = (model.domain.clone(), model.domain.clone());
            for (at, fixing) in model.fixings(tree).into_iter().enumerate() {
                _ = (wholly.restrict(fixing), (at % 3 > 0).then(|| partly.restrict(fixing)));
            }
            let clusters = model.aggregations[1].clusters.iter();
            for cluster in clusters.filter(|_| flow.summary.is_feasible()) {
                let all = [&model.domain, &partly, &wholly]
                    .map(|own| Bounds::new(&model, &Subgraph::new(&model, own), own, cluster));
                for arc in model.grid.tree(tree) {
                    let truth = hidden_current(&model, cluster, &flow, arc);
                    let least = all.each_ref().map(|bounds| bounds.arcs[arc].hidden_current);
                    assert!(
                        least.iter().all(|&own| own <= truth + 1e-12),
                        "seed {seed}: {least:?}"
                    );
                    (shown, hidden) = (shown + least[2], hidden + truth);
                }
            }
        }
    }
    assert!(shown > 0.6 * hidden, "{shown} of {hidden}");
}
