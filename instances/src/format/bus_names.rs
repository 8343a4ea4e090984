//! Finds the bus that a cell or a key names.

use std::collections::HashMap;

use crate::input::{fold, quoted};
use crate::table::unprotect;
use crate::{Bus, BusId};

/// Finds buses by name; failing that, by its [`loose`] form where only one bus fits.
pub(super) struct BusNames<'a> {
    exact: HashMap<&'a str, BusId>,
    loose: HashMap<String, Option<BusId>>,
}

impl<'a> BusNames<'a> {
    /// Fails with the first bus that repeats a name.
    pub fn new(buses: &'a [Bus]) -> Result<Self, BusId> {
        let mut names = Self { exact: HashMap::with_capacity(buses.len()), loose: HashMap::new() };
        for (index, bus) in buses.iter().enumerate() {
            let id = BusId::new(index);
            if names.exact.insert(&bus.name, id).is_some() {
                return Err(id);
            }
            if bus.name.contains(|c: char| !c.is_ascii_digit()) {
                names
                    .loose
                    .entry(loose(&bus.name))
                    .and_modify(|only| *only = None)
                    .or_insert(Some(id));
            }
        }
        Ok(names)
    }

    pub fn find(&self, name: &str) -> Result<BusId, String> {
        let name = unprotect(name);
        (self.exact.get(name).copied())
            .or_else(|| {
                // Names of digits alone are their own loose form, and are listed only once.
                let name = loose(name);
                self.loose.get(&name).copied().unwrap_or_else(|| self.exact.get(&*name).copied())
            })
            .ok_or_else(|| format!("unknown bus {}: the bus table does not list it", quoted(name)))
    }
}

/// Also drops the `.0` that pandas and spreadsheets add to a column of whole numbers.
pub(super) fn loose(name: &str) -> String {
    let whole = name.strip_suffix(".0").or(name.strip_suffix(",0"));
    fold(whole.filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit())).unwrap_or(name))
}
