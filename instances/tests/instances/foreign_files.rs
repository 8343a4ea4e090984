//! A file in a format that is not read is told what it is, and how to convert it.

use crate::Files;

#[test]
fn the_name_or_the_content_gives_the_format_away() {
    for (file, content, what, remedy) in [
        ("case.mat", &b"\0\x01"[..], "binary MATLAB file", "savecase"),
        ("Master.DSS", b"Clear", "OpenDSS", "from_opendss"),
        ("grid.raw", b"0, 100.0, 33", "PSS/E", "psse2mpc"),
        ("lines.csv", b"from,to", "a table", ".toml"),
        ("feeder.xlsx", b"PK\x03\x04", "a workbook", ".toml"),
        ("data", b"MATLAB 5.0 MAT-file\0", "binary MATLAB file", "savecase"),
        ("case33.txt", b"function mpc = case33", "MATPOWER", "ends in .m"),
    ] {
        let cause = Files(vec![(file.into(), content.into())]).read().unwrap_err().cause;
        assert!(cause.contains(what) && cause.contains(remedy), "{cause}");
    }
}

#[test]
fn a_study_file_may_have_any_name() {
    let mut files = Files::sample();
    files.0[0].0 = "s.raw".into();
    assert_eq!(files.read(), Files::sample().read());
}
