//! Other people's networks, which `TIELINE_CORPUS` points to.

use std::path::Path;

use tieline_instances::Study;

use crate::evaluate_initial;

#[test]
#[ignore = "needs TIELINE_CORPUS"]
fn initial_losses_are_the_reference_values() {
    let corpus = std::env::var_os("TIELINE_CORPUS").unwrap();
    for (file, loss_kw) in [
        ("matpower/case33bw.m", 202.677),
        ("matpower/case70da.m", 341.427),
        ("matpower/case118zh.m", 1298.092),
        ("matpower/case136ma.m", 320.364),
        ("matpower/case533mt_hi.m", 175.124),
        ("networks/bernal415.toml", 708.942),
        ("networks/cemig703.toml", 360.125),
        ("networks/civanlar16.toml", 511.436),
        ("networks/reds202.toml", 548.895),
        ("networks/reds880.toml", 1496.442),
        ("networks/reds10560.toml", 17373.886),
        ("networks/taiwan84.toml", 532.009),
        ("pandapower/case33bw.json", 202.677),
        ("pandapower/mv_oberrhein.json", 1017.697),
    ] {
        let found =
            evaluate_initial(&Study::open(Path::new(&corpus).join(file)).unwrap()).0.objective;
        assert!((found - loss_kw).abs() < 1e-3, "{file}: {found}");
    }
}
