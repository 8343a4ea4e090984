//! Files as they are written, by this crate and by people.

use tieline_instances::{Study, bundled};

use crate::{Files, general_study};

#[test]
fn a_written_study_reads_back_the_same() {
    for study in
        (0..100).map(general_study).chain(bundled::names().map(|name| bundled::load(name).unwrap()))
    {
        assert_eq!(Files::of(&study).read().unwrap(), study);
    }
}

#[test]
fn any_name_survives_and_none_is_written_as_a_formula() {
    let mut study = Files::sample().read().unwrap();
    study.name = "a \"b\"\n\\".into();
    for names in [
        ["=1+1", "'=1+1", "@x", "-5"],
        ["a,b", "say \"hi\"", "two\nlines", "'plain"],
        ["007", "7", "a", "A"],
    ] {
        for (index, name) in names.into_iter().enumerate() {
            study.network.buses[index].name = name.into();
            study.network.branches[index].name = Some(name.into());
        }
        assert_eq!(Files::of(&study).read().unwrap(), study);
        assert!(
            study.to_files("s")[1].text.lines().all(|line| !line.starts_with(['=', '+', '-', '@']))
        );
    }
}

#[test]
fn the_limits_of_a_written_study_are_those_of_its_loads_and_can_be_edited() {
    let mut study = Files::sample().read().unwrap();
    study.network.buses[0].v_min_pu = 1.02;
    let edited = Files::of(&study).map(".toml", |text| text.replace("= 0.95", "= 0.97"));
    let limits: Vec<_> =
        edited.read().unwrap().network.buses.iter().map(|bus| bus.v_min_pu).collect();
    assert_eq!(limits, [1.02, 0.97, 0.97, 0.97]);
}

#[test]
fn tables_read_the_same_however_they_were_saved() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let brazilian = |text: &str| text.replace(',', ";").replace('.', ",");
    let tables = |change: &dyn Fn(&str) -> String| Files::sample().map(".csv", change);
    let variants = [
        Files::sample().map("", |text| format!("\u{feff}{text}")),
        Files::sample().map("", |text| utf16(&format!("\u{feff}{text}"), u16::to_le_bytes)),
        Files::sample().map("", |text| utf16(text, u16::to_be_bytes)),
        Files::sample().map("", |text| text.chars().map(|c| c as u8).collect::<Vec<u8>>()),
        Files::sample().map("", |text| text.replace('\n', "\r\n")),
        Files::sample().map("", |text| text.replace('\n', "\r")),
        tables(&brazilian),
        tables(&|text| {
            format!(
                "sep=;\n{}",
                brazilian(text).replace("1200,5", "1.200,5").replace("false", "FALSO")
            )
        }),
        tables(&|text| text.replace(',', "\t")),
        tables(&|text| text.replace(',', " ,\u{a0}")),
        tables(&|text| text.replace('\n', ",,\n\n,,,\n")),
        tables(&|text| text.replace('\n', ",\n").replacen(",\n", "\n", 1)),
        tables(&|text| format!("Feeder 7, from the \"bus\" survey\n\n{text}")),
        tables(&|text| text.replace("true", "Yes").replace("false", "0").replace("p_kw", "P (kW)")),
        tables(&|text| {
            text.lines().map(|line| format!("note,\"{}\"\n", line.replace(',', "\",\""))).collect()
        }),
        Files::sample().map("branches.csv", str::to_uppercase),
        Files::sample().map("branches.csv", |text| text.replace("\n1,", "\n1.0,")),
        Files::sample()
            .map("branches.csv", |text| text.replace('ã', "a\u{303}").replace(' ', "\u{a0}")),
        tables(&|text| text.replace("irradiance_w_m2", "Irradiance (W/m²)")),
    ];
    let clean = Files::sample().read().unwrap();
    assert_eq!((clean.name.as_str(), clean.network.buses[2].p_kw), ("s", 1.234));
    for (index, variant) in variants.iter().enumerate() {
        assert_eq!(variant.read().as_ref(), Ok(&clean), "variant {index}");
    }
}

#[test]
fn without_scenarios_there_is_one_snapshot() {
    let study: Study =
        Files::sample().map(".toml", |text| text.replace("scenarios =", "#")).read().unwrap();
    assert!(study.is_snapshot() && !study.objective_is_loss_kw());
}
