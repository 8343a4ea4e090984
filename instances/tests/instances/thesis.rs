//! The bundled studies against figures from an independent power flow.

use approx::assert_abs_diff_eq;
use tieline_instances::{Study, bundled};

use crate::evaluate_initial;

#[test]
fn initial_topologies_cost_what_is_known() {
    let known = [
        ("bus69-a", 358.752, 210.1870, 0.9430, "54"),
        ("bus69-b", 2840.582, 1845.1661, 0.9434, "54"),
        ("bus136-a", 617.223, 872.5215, 0.9345, "202"),
        ("bus136-b", 5035.295, 8229.2037, 0.9348, "202"),
        ("bus880-a", 46.845, 119.8419, 0.9767, "225"),
        ("bus880-b", 387.546, 1154.1934, 0.9768, "225"),
    ];
    for (name, loss_kwh, objective, v_pu, bus) in known {
        let study = Study::open(name).unwrap();
        let (summary, violations) = evaluate_initial(&study);
        let lowest = summary.lowest.unwrap();
        assert_abs_diff_eq!(summary.loss_kwh, loss_kwh, epsilon = 5e-4);
        assert_abs_diff_eq!(summary.objective, objective, epsilon = 5e-5);
        assert_abs_diff_eq!(lowest.v_pu, v_pu, epsilon = 5e-5);
        assert_eq!(study.network.bus(lowest.bus).name, bus, "{name}");
        assert_eq!(summary.is_feasible(), v_pu > 0.95, "{name}");
        assert_eq!(
            violations.iter().any(|violation| violation.kind() == "voltage"),
            v_pu < 0.95,
            "{name}"
        );
    }
}

#[test]
fn a_bundled_study_equals_its_files() {
    for name in bundled::names().take(9) {
        let mut study =
            Study::open(format!("{}/data/{name}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap();
        assert_eq!(study.files.drain(..).filter(|file| file.is_file()).count(), 4);
        assert_eq!(study, bundled::load(name).unwrap());
        assert_eq!(study.devices.controllable_count() > 0, name.ends_with('c'));
        assert!(
            bundled::description(name)
                .unwrap()
                .starts_with(&format!("{} buses", study.network.buses.len()))
        );
    }
}
