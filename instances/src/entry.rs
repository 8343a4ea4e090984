//! The TOML lists of things that stand at a bus. Each kind says once how it is read and written.

use crate::section::Section;
use crate::{BranchId, BusId, Network, ProfileId, ReadError, Substation};

/// A value in an entry.
pub(crate) enum Value {
    Number(f64),
    Whole(i64),
    Wholes(Vec<i64>),
    Flag(bool),
    Profile(ProfileId),
    /// As the first value, it takes the place of the bus.
    Branch(BranchId),
    /// An optional key that is left out.
    Absent,
}

/// What an entry may refer to besides its bus.
pub(crate) struct Context<'a> {
    /// Every name that an entry or a load gives as a profile.
    pub profiles: &'a [String],
    /// The buses and the branches.
    pub network: &'a Network,
}

impl Context<'_> {
    pub fn profile(&self, name: &str) -> Option<ProfileId> {
        self.profiles.iter().position(|known| known == name).map(ProfileId)
    }
}

pub(crate) trait Entry: Sized {
    /// The key of the list.
    const LIST: &str;
    /// The keys of an entry, besides `bus`.
    const KEYS: &[&str];

    /// The bus of an entry that may say where it stands in another way.
    fn implied_bus(_entry: &Section, _context: &Context) -> Result<Option<BusId>, ReadError> {
        Ok(None)
    }

    fn read(bus: BusId, entry: &Section, context: &Context) -> Result<Self, ReadError>;

    /// The bus, and a value for each of [`Entry::KEYS`].
    fn values(&self) -> (BusId, Vec<Value>);
}

/// Reads the list of any kind.
pub(crate) trait ReadLists {
    fn read<E: Entry>(&self) -> Result<Vec<E>, ReadError>;
}

/// Writes the list of any kind.
pub(crate) trait WriteLists {
    fn write<E: Entry>(&mut self, entries: &[E]);
}

pub(crate) fn numbers<const N: usize>(values: [f64; N]) -> Vec<Value> {
    values.into_iter().map(Value::Number).collect()
}

impl Entry for Substation {
    const LIST: &str = "substations";
    const KEYS: &[&str] = &["v_pu", "max_kva", "angle_deg"];

    fn read(bus: BusId, entry: &Section, _: &Context) -> Result<Self, ReadError> {
        Ok(Self {
            bus,
            v_pu: entry.number("v_pu")?,
            angle_deg: entry.optional_number("angle_deg")?.unwrap_or(0.0),
            max_kva: entry.optional_number("max_kva")?,
        })
    }

    fn values(&self) -> (BusId, Vec<Value>) {
        let angle_deg = Some(self.angle_deg).filter(|&angle| angle != 0.0);
        let values = [Some(self.v_pu), self.max_kva, angle_deg];
        (self.bus, values.map(|value| value.map_or(Value::Absent, Value::Number)).into())
    }
}
