//! Tables on the sheets of an `.xlsx` file.

use std::io::{Cursor, Write};

use tieline_instances::Topology;
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::Files;
use crate::papers::{assert_is_ring, assert_refused, typed};

const BRANCHES: &str = include_str!("typed/branches.csv");
const BUSES: &str = include_str!("typed/buses.csv");

/// The cells of comma-separated text. `=` starts a formula, and `;` in a text stands for a comma.
fn rows(table: &str) -> String {
    let cell = |text: &str| match text.parse::<f64>() {
        Ok(number) => format!("<c><v>{number}</v></c>"),
        _ if text.is_empty() => "<c></c>".into(),
        _ if text.starts_with('=') => format!("<c><f>{}</f><v></v></c>", &text[1..]),
        _ => format!("<c t=\"inlineStr\"><is><t>{}</t></is></c>", text.replace(';', ",")),
    };
    let row = |row: &str| format!("<row>{}</row>", row.split(',').map(cell).collect::<String>());
    table.lines().map(row).collect()
}

/// The least that a workbook needs, from the name and the XML rows of each sheet.
fn workbook(sheets: &[(&str, String)]) -> Vec<u8> {
    let schema = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |id: &str, kind: &str, target: &str| {
        format!("<Relationship Id=\"{id}\" Type=\"{schema}/{kind}\" Target=\"{target}\"/>")
    };
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, content: String| {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    };
    let (mut list, mut links) = (String::new(), String::new());
    for (n, (name, rows)) in sheets.iter().enumerate() {
        let part = format!("worksheets/sheet{n}.xml");
        list += &format!("<sheet name=\"{name}\" sheetId=\"{n}\" r:id=\"s{n}\"/>");
        links += &link(&format!("s{n}"), "worksheet", &part);
        add(&format!("xl/{part}"), format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"));
    }
    let root = link("w", "officeDocument", "xl/workbook.xml");
    add("_rels/.rels", format!("<Relationships>{root}</Relationships>"));
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>"));
    add(
        "xl/workbook.xml",
        format!("<workbook xmlns:r=\"{schema}\"><sheets>{list}</sheets></workbook>"),
    );
    zip.finish().unwrap().into_inner()
}

/// The typed study with both its tables in `a.xlsx`. `buses` is the value of that key.
fn study(buses: &str, sheets: &[(&str, String)]) -> Files {
    let mut files = typed().map(".toml", |text| {
        text.replace("\"buses.csv\"", buses).replace("branches.csv", "a.xlsx")
    });
    files.0.push(("a.xlsx".into(), workbook(sheets)));
    files
}

fn with_loads(loads: &str) -> Files {
    study(
        "'a.xlsx'",
        &[("Read me", rows("Bus data")), ("Lines", rows(BRANCHES)), ("Loads", rows(loads))],
    )
}

#[test]
fn each_table_is_found_on_its_sheet() {
    assert_is_ring(&with_loads(BUSES));
    assert_is_ring(&with_loads(&format!(
        "Table 1\n\n{}\n,,,,a remark",
        BUSES.replace("0.22", "0.22,,10 kV")
    )));
    let side_by_side = BRANCHES.lines().zip(BUSES.lines()).map(|(a, b)| format!("{a},,{b}\n"));
    assert_is_ring(&study("'a.xlsx'", &[("All", rows(&side_by_side.collect::<String>()))]));
}

#[test]
fn of_several_sheets_that_fit_one_must_be_named() {
    let sheets = [
        ("Lines", rows(BRANCHES)),
        ("Night", rows(&BUSES.replace("0.87", "0.1"))),
        ("Peak", rows(BUSES)),
    ];
    assert_refused(
        &study("'a.xlsx'", &sheets),
        "a.xlsx: ",
        "the sheets \"Night\", \"Peak\" all have",
    );
    assert_is_ring(&study("{ file = 'a.xlsx', sheet = 'peak' }", &sheets));
    assert_refused(
        &study("{ file = 'a.xlsx', sheet = 'Day' }", &sheets),
        "a.xlsx: ",
        "only \"Lines\"",
    );
    assert_refused(&study("{ file = 'buses.csv', sheet = 'Peak' }", &sheets), "study", "no sheets");
}

#[test]
fn a_cell_that_is_no_number_is_named_by_its_sheet_and_row() {
    for (cell, cause) in
        [("=1/2", "a formula without a stored result"), ("1;660", "could have decimals")]
    {
        assert_refused(
            &with_loads(&BUSES.replace("0.66", cell)),
            "a.xlsx, sheet \"Loads\", line 5: ",
            cause,
        );
    }
    assert_is_ring(&with_loads(&BUSES.replace("0.66", "0;66")));
    assert_refused(
        &with_loads("Bus,P (kW)\n1,0"),
        "a.xlsx, sheet \"Loads\", line 1",
        "q_kvar is missing",
    );
}

#[test]
fn a_small_workbook_cannot_ask_for_much_memory() {
    let far = |row| format!("<row><c r=\"XFD{row}\"><v>1</v></c></row>");
    let files = study("'a.xlsx'", &[("Wide", (1..20_000).map(far).collect())]);
    assert_refused(&files, "a.xlsx: ", "limit of 256 MiB");
}

#[test]
fn a_workbook_is_not_written_back() {
    let bytes = workbook(&[("Lines", rows(BRANCHES))]);
    let error = Topology::from_closed([true; 6]).write_into("a.xlsx", &bytes).unwrap_err();
    assert!(error.cause.ends_with("a name that ends in .toml"));
}
