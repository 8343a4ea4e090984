//! Distribution networks, their scenarios and topologies, and the AC power flow.
//!
//! A [`Study`] is read by [`Study::open`] or built in code. A [`Topology`] says which of its
//! branches are closed and a [`Dispatch`] what its devices do; [`PowerFlow`] prices the two.
//!
//! ```
//! use tieline_instances::{Dispatch, PowerFlow, Study, Topology};
//!
//! let study = Study::open("bus69-a")?;
//! let (topology, dispatch) = (Topology::initial(&study.network), Dispatch::idle(&study));
//! let mut power_flow = PowerFlow::new(&study);
//! let flow = power_flow.solve(&topology, &dispatch);
//! assert_eq!(format!("{:.2}", flow.summary.objective), "210.19");
//! for violation in flow.violations() {
//!     println!("{}", violation.describe(&study));
//! }
//! # Ok::<(), tieline_instances::ReadError>(())
//! ```

pub mod bundled;
pub mod devices;
mod entry;
mod format;
pub mod history;
pub mod input;
pub mod limits;
mod load;
mod matpower;
mod network;
mod outage;
mod pandapower;
pub mod per_unit;
pub mod power_flow;
mod ranges;
mod scenario;
mod section;
mod study;
mod synthetic;
pub mod table;
#[cfg(feature = "testing")]
pub mod testing;
mod tolerance;
mod topology;
mod validate;

pub use devices::{
    Battery, BatterySchedule, Capacitor, Device, DeviceFault, DeviceKind, Devices, Dispatch,
    FlexibleLoad, Generator, Output, PowerFactors, Pv, SwitchedCapacitor, TapChanger,
};
pub use format::StudyFile;
pub use input::ReadError;
pub use load::{Load, Shares};
pub use network::{Branch, BranchId, Bus, BusId, End, Network, Substation};
pub use num_complex::Complex64;
pub use per_unit::PerUnit;
pub use power_flow::{
    BranchFlow, Flow, PowerFlow, ScenarioSummary, Summary, Violation, VoltageExtreme,
};
pub use scenario::{ProfileId, Scenario};
pub use study::{Emissions, Outage, Priced, Study};
pub use synthetic::Recipe;
pub use topology::{Forest, Loop, ParseTopologyError, Topology};
pub use validate::{Element, InvalidStudy};
