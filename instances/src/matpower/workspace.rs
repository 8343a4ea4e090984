//! The variables of a case file. Each field of a struct is a variable of its own, as `mpc.bus`.

use std::collections::BTreeMap;
use std::ops::Bound;

use super::Fault;
use super::matrix::Matrix;

/// A variable whose statement was not understood is spoilt: it keeps that fault until someone
/// needs its value.
pub(super) type Value = Result<Matrix, Fault>;

/// The fields of a struct, by their names in it.
pub(super) type Fields = Vec<(String, Value)>;

#[derive(Default)]
pub(super) struct Workspace(BTreeMap<String, Value>);

impl Workspace {
    /// The fields of a spoilt struct are spoilt too.
    pub fn get(&self, name: &str) -> Option<Result<&Matrix, Fault>> {
        let value = self.0.get(name).or_else(|| self.0.get(root(name)).filter(|v| v.is_err()))?;
        Some(value.as_ref().map_err(Fault::clone))
    }

    pub fn get_mut(&mut self, name: &str) -> Option<&mut Matrix> {
        self.0.get_mut(name)?.as_mut().ok()
    }

    pub fn set(&mut self, name: &str, value: Value) {
        self.remove(name);
        self.0.insert(name.into(), value);
    }

    pub fn set_struct(&mut self, name: &str, fields: Fields) {
        self.remove(name);
        self.0.extend(fields.into_iter().map(|(field, value)| (format!("{name}.{field}"), value)));
    }

    /// With its fields.
    pub fn remove(&mut self, name: &str) {
        let fields: Vec<_> =
            self.fields(name).map(|(field, _)| format!("{name}.{field}")).collect();
        for variable in fields.iter().map(String::as_str).chain([name]) {
            self.0.remove(variable);
        }
    }

    pub fn fields<'w>(
        &'w self,
        name: &str,
    ) -> impl Iterator<Item = (&'w str, &'w Value)> + use<'w> {
        let prefix = format!("{name}.");
        (self.0.range::<str, _>((Bound::Included(prefix.as_str()), Bound::Unbounded)))
            .map_while(move |(variable, value)| Some((variable.strip_prefix(&prefix)?, value)))
    }

    /// Whether it is a variable or a struct.
    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some() || self.fields(name).next().is_some()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The structs that have a bus table and a branch table.
    pub fn cases(&self) -> impl Iterator<Item = &str> {
        (self.0.keys().filter_map(|variable| variable.strip_suffix(".bus")))
            .filter(|name| !name.contains('.') && self.0.contains_key(&format!("{name}.branch")))
    }
}

/// `mpc` for `mpc.bus`.
pub(super) fn root(name: &str) -> &str {
    name.split('.').next().unwrap_or(name)
}
