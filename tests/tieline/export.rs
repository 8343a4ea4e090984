//! Exported models, solved by the general solver, which knows nothing of grids.

use std::fs;
use std::process::Command;

use tieline::instances::testing::{StudyOptions, best_by_enumeration, random_study};
use tieline::instances::{Branch, BranchId, Bus, Network, Substation};
use tieline::solver::conic::{Builder, Cone, Expr};
use tieline::solver::mixed::{self, MipStatus, Model, Outcome};
use tieline::solver::tree;
use tieline::{ExportForm, Formulation, Settings, Study, Topology};

pub const TREES: [ExportForm; 2] =
    [ExportForm::Trees(Formulation::Tight), ExportForm::Trees(Formulation::Thesis)];

pub fn solve(model: &Model) -> Outcome {
    let mut settings = tree::Settings::default();
    (settings.gap, settings.threads) = (1e-6, 1);
    mixed::solve(model, &settings, &|_| {})
}

/// Each `open` variable with its branch, by its name alone.
fn switches(model: &Model) -> impl Iterator<Item = (usize, BranchId)> {
    (0..model.problem().variables()).filter_map(|variable| {
        let (row, _) = model.variable_name(variable)?.strip_prefix("open(")?.split_once(',')?;
        Some((variable, BranchId::new(row.parse::<usize>().unwrap() - 1)))
    })
}

/// Asserts that the model's optimum is `best`, and that its names give a tree of that cost.
pub fn assert_optimum(study: &Study, form: ExportForm, best: f64) {
    let model = tieline::export(study, form).unwrap();
    let (outcome, case) = (solve(&model), format!("{}, {form:?}", study.name));
    assert_eq!(outcome.status, MipStatus::Optimal, "{case}");
    let x = outcome.x.unwrap();
    let open = switches(&model).filter(|&(variable, _)| x[variable] > 0.5);
    let topology = Topology::from_open(&study.network, open.map(|(_, branch)| branch));
    let evaluated = tieline::evaluate(study, &topology, &Settings::default()).unwrap();
    assert!(evaluated.has_solution(), "{case}: {:?}", evaluated.violations);
    for cost in [outcome.objective, evaluated.objective()].map(Option::unwrap) {
        assert!((cost - best).abs() <= 1e-4 * best.abs(), "{case}: {cost} is not {best}");
    }
}

#[test]
fn exports_have_the_optimum_of_enumeration() {
    for seed in 0..12 {
        let options = StudyOptions::default().with(|options| {
            (options.buses, options.ties, options.unloaded_ring) = (6, 2, true);
            options.negative_loads = seed % 2 == 1;
            options.general_model = seed % 3 == 1;
            options.switchless_lines = seed % 4 == 2;
            options.parallel_lines = seed % 4 == 3;
            options.binding_limits = seed % 5 == 4;
            options.substations = 1 + usize::from(seed % 3 == 2);
            options.scenarios = 1 + usize::from(seed % 6 == 0);
        });
        let study = random_study(seed, &options);
        let (_, best) = best_by_enumeration(&study).unwrap();
        TREES.into_iter().for_each(|form| assert_optimum(&study, form, best.objective));
    }
}

#[test]
fn exports_with_devices_have_our_optimum() {
    let options = StudyOptions::default().with(|options| {
        (options.buses, options.ties, options.scenarios, options.devices) = (6, 2, 3, true);
    });
    let study = random_study(1, &options);
    let ours = tieline::solve(&study, &Settings::default().with(|s| s.gap = 1e-6)).unwrap();
    TREES.into_iter().for_each(|form| assert_optimum(&study, form, ours.objective().unwrap()));
}

/// The model with these branches held open.
fn with_open(model: &Model, open: &[BranchId]) -> Model {
    let (problem, mut builder) = (model.problem(), Builder::new());
    let x: Vec<_> = (0..problem.variables()).map(|_| builder.variable()).collect();
    let slack = |row| problem.row(row).map(|(j, a)| x[j] * -a).sum::<Expr>() + problem.rhs()[row];
    for (cone, rows) in problem.cone_rows() {
        match cone {
            Cone::Zero(_) => rows.for_each(|row| builder.zero(slack(row))),
            Cone::Nonnegative(_) => rows.for_each(|row| builder.nonnegative(slack(row))),
            Cone::SecondOrder(_) => builder.second_order(rows.map(slack)),
            _ => builder.rotated(rows.map(slack)),
        }
    }
    builder.minimise(x.iter().zip(problem.cost()).map(|(&x, &cost)| x * cost).sum::<Expr>());
    for (variable, _) in switches(model).filter(|(_, branch)| open.contains(branch)) {
        builder.zero(x[variable] - 1.0);
    }
    Model::new(builder.build().unwrap(), model.integers().iter().copied()).unwrap()
}

#[test]
fn only_the_printed_equations_let_a_ring_feed_itself() {
    for loads_kw in [[0.0; 3], [-600.0, 290.0, 307.0]] {
        let mut network = Network::new();
        let station = network.add_bus(Bus::new("station", 11.0));
        let town = network.add_bus(Bus::new("town", 11.0).with_load(500.0, 0.0));
        network.substations.push(Substation::new(station, 1.0));
        network.add_branch(Branch::new(station, town, 1.0, 0.0));
        let ring = [0, 1, 2]
            .map(|i| network.add_bus(Bus::new(i.to_string(), 11.0).with_load(loads_kw[i], 0.0)));
        let ties = [0, 1, 2].map(|i| {
            network.add_branch(Branch::new(ring[i], ring[(i + 1) % 3], 1.0, 0.0).opened());
            network.add_branch(Branch::new([station, town, town][i], ring[i], 1.0, 0.0))
        });
        let study = Study::new("ring", network);
        let status =
            |form, open| solve(&with_open(&tieline::export(&study, form).unwrap(), open)).status;
        assert_eq!(status(ExportForm::AsPrinted, &ties), MipStatus::Optimal, "{loads_kw:?}");
        for form in TREES {
            assert_eq!(status(form, &ties), MipStatus::Infeasible, "{loads_kw:?}, {form:?}");
            assert_eq!(status(form, &ties[1..]), MipStatus::Optimal, "{loads_kw:?}, {form:?}");
        }
    }
}

#[test]
fn the_printed_form_of_bus69_fits_the_community_edition_of_cplex() {
    let folder = tempfile::tempdir().unwrap();
    let export = |file: &str, flags: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tieline"));
        command.current_dir(&folder).args(["export", "bus69-a", "-o", file]).args(flags);
        command.output().unwrap().status.code()
    };
    assert_eq!(export("m.txt", &[]), Some(2));
    assert_eq!(export("m.lp", &["--as-printed", "--formulation", "tight"]), Some(2));
    assert_eq!(export("m.mps", &["--as-printed"]), Some(0));

    let text = fs::read_to_string(folder.path().join("m.mps")).unwrap();
    let section = |name| {
        text.lines()
            .skip_while(move |line| *line != name)
            .skip(1)
            .take_while(|line| line.starts_with(' '))
    };
    let mut columns: Vec<_> =
        section("COLUMNS").filter_map(|l| l.split_whitespace().next()).collect();
    columns.dedup();
    assert!(
        (100..=1000).contains(&columns.len()) && (100..=1000).contains(&section("ROWS").count())
    );
    for name in ["beta(12,13)", "k(12,13)", "P(12,13)", "v(13)", "open(12,12,13)"] {
        assert!(columns.contains(&name), "{name}");
    }
}
