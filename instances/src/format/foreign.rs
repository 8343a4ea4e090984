//! Files that are not read: what each is, and the way to one that is.

use std::path::Path;

struct Foreign {
    extensions: &'static str,
    /// Text near the start that gives it away under any name, in lower case.
    marks: &'static [&'static str],
    what: &'static str,
    remedy: &'static str,
}

const AS_TABLES: &str = "export its lines and loads as tables, and name them in a .toml study file";
const IN_STUDY: &str = "give a .toml study file with the voltage level and the substation, \
                        which names it under the key buses or branches";

const FORMATS: &[Foreign] = &[
    Foreign {
        extensions: "mat",
        marks: &["matlab 5.0 mat-file", "matlab 7.3 mat-file"],
        what: "a binary MATLAB file",
        remedy: "in MATPOWER, savecase('case.m', loadcase('case.mat')) writes its case as a .m file",
    },
    Foreign {
        extensions: "dss",
        marks: &["new circuit.", "new object=circuit."],
        what: "an OpenDSS script",
        remedy: "pandapower.converter.opendss.from_opendss makes a balanced network of it, \
                 which pandapower.to_json saves as a .json file",
    },
    Foreign {
        extensions: "raw",
        marks: &["pss/e", "pss(r)e"],
        what: "a PSS/E case",
        remedy: "in MATPOWER, psse2mpc('case.raw', 'case.m') converts it to a .m file",
    },
    Foreign {
        extensions: "sav rawx",
        marks: &[],
        what: "a PSS/E case",
        remedy: "save it as .raw, which MATPOWER's psse2mpc converts to a .m file",
    },
    Foreign {
        extensions: "cdf",
        marks: &["bus data follows"],
        what: "a case in the IEEE Common Data Format",
        remedy: "in MATPOWER, cdf2mpc('case.cdf', 'case.m') converts it to a .m file",
    },
    Foreign {
        extensions: "p pkl pickle",
        marks: &[],
        what: "a Python pickle",
        remedy: "if it holds a pandapower network, save that with pandapower.to_json",
    },
    Foreign {
        extensions: "rdf",
        marks: &["<rdf:rdf"],
        what: "a CIM model",
        remedy: "pandapower.converter.cim.from_cim makes a network of it, \
                 which pandapower.to_json saves as a .json file",
    },
    Foreign {
        extensions: "pfd dgs",
        marks: &[],
        what: "a PowerFactory project",
        remedy: "export it with pandapower's PowerFactory converter, as a .json file",
    },
    Foreign {
        extensions: "pwb aux",
        marks: &[],
        what: "a PowerWorld case",
        remedy: "save it as PSS/E .raw, which MATPOWER's psse2mpc converts to a .m file",
    },
    Foreign { extensions: "glm", marks: &[], what: "a GridLAB-D model", remedy: AS_TABLES },
    Foreign { extensions: "sxst", marks: &[], what: "a CYME study", remedy: AS_TABLES },
    Foreign { extensions: "slx mdl", marks: &[], what: "a Simulink model", remedy: AS_TABLES },
    Foreign { extensions: "csv tsv", marks: &[], what: "a table, not a study", remedy: IN_STUDY },
    Foreign {
        extensions: "xlsx xlsm",
        marks: &[],
        what: "a workbook, not a study",
        remedy: IN_STUDY,
    },
    Foreign {
        extensions: "xls xlsb ods",
        marks: &[],
        what: "a workbook of a kind that is not read",
        remedy: "save it as .xlsx, and name that in a .toml study file",
    },
    Foreign {
        extensions: "zip gz 7z rar",
        marks: &[],
        what: "an archive",
        remedy: "unpack it, and give the .toml, .m or .json file in it",
    },
    Foreign {
        extensions: "cbf",
        marks: &[],
        what: "a conic program, not a study",
        remedy: "the command conic solves it",
    },
    Foreign {
        extensions: "",
        marks: &["function mpc", "mpc.basemva"],
        what: "a MATPOWER case",
        remedy: "give it a name that ends in .m",
    },
    Foreign {
        extensions: "",
        marks: &["\"pandapowernet\""],
        what: "a pandapower network",
        remedy: "give it a name that ends in .json",
    },
];

/// How much of a file is searched for marks.
const START_BYTES: usize = 4096;

pub(super) fn explain(file: &str, bytes: &[u8]) -> Option<String> {
    let extension = Path::new(file).extension().unwrap_or_default().to_ascii_lowercase();
    // A faulty study file may well say in a comment where its data came from.
    if extension == "toml" {
        return None;
    }
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(START_BYTES)]).to_lowercase();
    let by_name = |format: &&Foreign| format.extensions.split_whitespace().any(|e| extension == e);
    let by_content = |format: &&Foreign| format.marks.iter().any(|mark| start.contains(mark));
    let Foreign { what, remedy, .. } =
        FORMATS.iter().find(by_name).or_else(|| FORMATS.iter().find(by_content))?;
    Some(format!("it is {what}; {remedy}"))
}
