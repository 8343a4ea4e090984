//! A case file that has been read to its end, and the case among its variables.

use super::Fault;
use super::loading::Loader;
use super::matrix::Matrix;
use super::statements::Interpreter;
use super::workspace::{Fields, Value, Workspace};

pub(super) struct Script {
    workspace: Workspace,
    /// The struct that holds the case. Version 1 of the format has none.
    case: Option<String>,
    /// Where the last statement ends that changes the case.
    pub end: usize,
}

impl Script {
    pub fn read(text: &str, loader: &mut Loader) -> Result<Self, Fault> {
        let run = Interpreter::run(text, loader)?;
        let case = run.case.map(|declared| choose_case(declared, &run.workspace));
        let variables =
            case.as_deref().map_or(vec!["baseMVA", "bus", "gen", "branch"], |c| vec![c]);
        let end = variables.iter().filter_map(|name| run.changed_at.get(name)).max();
        let end = end.copied().unwrap_or(0);
        match run.final_from {
            Some(fault) if fault.offset < Some(end) => Err(fault),
            _ => Ok(Self { workspace: run.workspace, case, end }),
        }
    }

    /// The case of a file that another loads.
    pub fn loaded(text: &str, loader: &mut Loader) -> Result<Fields, Fault> {
        let script = Self::read(text, loader)?;
        script.required("bus")?;
        Ok(script.into_fields())
    }

    pub fn case(&self) -> Option<&str> {
        self.case.as_deref()
    }

    /// The variable that holds a part of the case, such as `mpc.bus` for `bus`.
    pub fn name_of(&self, field: &str) -> String {
        self.case.as_ref().map_or(field.into(), |case| format!("{case}.{field}"))
    }

    pub fn field(&self, field: &str) -> Result<Option<&Matrix>, Fault> {
        // A case that began as an unknown call has parts that are not known, whatever was set since.
        if let Some(case) = &self.case {
            self.workspace.get(case).transpose()?;
        }
        self.workspace.get(&self.name_of(field)).transpose()
    }

    pub fn required(&self, field: &str) -> Result<&Matrix, Fault> {
        self.field(field)?.ok_or_else(|| {
            Fault::anywhere(match &self.other_cases().collect::<Vec<_>>()[..] {
                [first, second, ..] if field == "bus" => {
                    format!("it has the cases {first} and {second}; assign the one to solve to mpc")
                }
                _ => format!("it is not a MATPOWER case: it never sets {}", self.name_of(field)),
            })
        })
    }

    /// All fields of the case's struct.
    pub fn fields(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.case.iter().flat_map(|case| self.workspace.fields(case))
    }

    fn into_fields(self) -> Fields {
        if self.case.is_some() {
            return self.fields().map(|(field, value)| (field.into(), value.clone())).collect();
        }
        let variable = |name: &str| Some((name.into(), self.workspace.get(name)?.cloned()));
        ["baseMVA", "bus", "gen", "branch"].into_iter().filter_map(variable).collect()
    }

    /// The structs with a network that are not the case.
    pub fn other_cases(&self) -> impl Iterator<Item = &str> {
        self.workspace.cases().filter(|name| Some(*name) != self.case())
    }
}

/// What the file's function returns, or else `mpc`, or else the only case there is.
fn choose_case(declared: &str, workspace: &Workspace) -> String {
    let named = [declared, "mpc"].into_iter().find(|name| workspace.has(name));
    let cases: Vec<_> = workspace.cases().collect();
    named.unwrap_or(if let [only] = cases[..] { only } else { declared }).into()
}
