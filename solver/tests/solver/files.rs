//! Reading CBF files, sound and damaged, and reading back what was written.

use std::io::{self, Read, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tieline_solver::files::{self, Format, ReadError, read_cbf};
use tieline_solver::mixed::{MipStatus, Model, Sense};

use crate::mixed::{random_model, solve, solve_with};

/// Uses every section and every cone. Its comment gives the optimum.
const SAMPLE: &str = include_str!("sample.cbf");

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn written(model: &Model, format: Format) -> Vec<u8> {
    let mut bytes = Vec::new();
    files::write(model, format, "a title\nof two lines", &mut bytes).unwrap();
    bytes
}

/// Why the sample is refused once its first `old` is replaced by `new`.
fn refusal(old: &str, new: &str) -> ReadError {
    assert!(SAMPLE.contains(old), "{old}");
    read_cbf(SAMPLE.replacen(old, new, 1).as_bytes()).unwrap_err()
}

#[test]
fn the_sample_has_its_optimum_however_it_is_saved() {
    let (first, second) = SAMPLE.as_bytes().split_at(300);
    for bytes in [
        SAMPLE.into(),
        SAMPLE.trim_end().into(),
        format!("\u{feff}{}", SAMPLE.replace('\n', "\r\n")).into(),
        SAMPLE.replace(' ', " \t").replace('\n', " # note\n").into(),
        [b"# caf\xe9\n", SAMPLE.as_bytes()].concat(),
        gzipped(SAMPLE.as_bytes()),
        [gzipped(first), gzipped(second)].concat(),
    ] {
        let outcome = solve(&read_cbf(&bytes[..]).unwrap());
        assert_eq!(outcome.status, MipStatus::Optimal);
        assert!((outcome.objective.unwrap() - 18.0).abs() < 1e-6, "{outcome:?}");
        assert_eq!(outcome.x.unwrap()[..2], [2.0, 5.0]);
    }
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (old, new, expected) in [
        ("VER\n3", "NAME\n3", "line 3: expected VER"),
        ("MAX", "max", "line 7: expected MIN or MAX, found \"max\""),
        ("OBJSENSE\nMAX", "", "has no OBJSENSE section"),
        ("INT\n2", "VAR\n2", "line 15: there is a second VAR section"),
        ("5 3\n", "6 3\n", "line 10: 6 variables are declared, but their cones hold 5"),
        ("QR 3", "QR 1", "a cone QR has size 2 or more"),
        ("QR 3", "R 3", "expected one of the cones F, L+, L-, L=, Q and QR, found \"R\""),
        ("2\n0\n1\n", "2\n0\n5\n", "line 18: there is no variable 5"),
        ("2\n0\n1\n", "2\n0\n-1\n", "expected the index of a variable, found \"-1\""),
        ("2\n0\n1\n", "3\n0\n1\n", "expected the index of a variable, found \"CON\""),
        ("2\n0\n1\n", "1\n0\n1\n", "expected a keyword after the lines that INT declares"),
        ("0 5.6", "0 5,6", "expected a finite number such as -1.5e3, found \"5,6\""),
        ("0 5.6", "0 1e999", "expected a finite number"),
        ("0 5.6", "0 NaN", "expected a finite number"),
        ("0 5.6", "0 0 5.6", "expected an index and a value"),
        ("0 5.6", "3 5.6", "this coordinate already has a value"),
        ("BCOORD\n3", "BCOORD\n4", "the file ends inside its BCOORD section"),
        ("MAX", "M\0A\0X\0", "UTF-16 or binary"),
        ("OBJSENSE\n", "OBJSENSE\r", "bare carriage return"),
    ] {
        let error = refusal(old, new);
        assert!(matches!(error, ReadError::Malformed { .. }), "{new}: {error:?}");
        assert!(error.to_string().contains(expected), "{new}: {error}");
    }
}

#[test]
fn what_the_solver_lacks_is_refused_by_name() {
    let cones = ["EXP", "EXP*", "@0:POW", "@1:POW*", "SVECPSD", "GMEAN", "ONENORM"];
    let sections = ["PSDVAR", "PSDCON", "POWCONES", "POW*CONES", "HCOORD", "CHANGE"];
    let changes = cones.map(|cone| ("QR", cone)).into_iter().chain(sections.map(|s| ("INT", s)));
    for (old, name) in changes {
        let error = refusal(old, name);
        assert!(matches!(error, ReadError::Unsupported { .. }), "{name}: {error:?}");
        assert!(error.to_string().contains(name), "{error}");
    }
    let error = refusal("VER\n3", "VER\n5");
    assert_eq!(error.to_string(), "line 4: version 5 of CBF is not supported");
}

#[test]
fn sizes_past_the_limits_are_refused() {
    for (old, new, expected) in [
        ("5 3\n", "99999999999999999999 3\n", "the limit is 5000000"),
        ("5 3\nF 3", "4000002 3\nF 4000000", "4000002 variables are declared for only"),
        ("\nACOORD\n9", "\nACOORD\n20000001", "the limit is 20000000"),
        ("MAX", &"X".repeat(70_000), "the line is longer than 65536 bytes"),
    ] {
        let error = refusal(old, new);
        assert!(matches!(error, ReadError::TooLarge { .. }), "{error:?}");
        assert!(error.to_string().contains(expected), "{error}");
    }
    let endless_line = SAMPLE.as_bytes().chain(io::repeat(b' '));
    assert!(matches!(read_cbf(endless_line), Err(ReadError::TooLarge { .. })));
}

#[test]
fn a_small_gzip_file_cannot_expand_without_limit() {
    let comment = gzipped(&[&[b'#'; 60_000][..], b"\n"].concat());
    let error = read_cbf(&comment.repeat(5000)[..]).unwrap_err();
    assert!(error.to_string().contains("longer than 256 MiB"), "{error}");
}

#[test]
fn damaged_gzip_is_refused() {
    let mut bytes = gzipped(SAMPLE.as_bytes());
    let checksum = bytes.len() - 8;
    assert!(matches!(read_cbf(&bytes[..checksum]), Err(ReadError::Io(_))));
    bytes[checksum] ^= 1;
    assert!(matches!(read_cbf(&bytes[..]), Err(ReadError::Io(_))));
}

#[test]
fn a_written_model_reads_back_number_for_number() {
    let sample = read_cbf(SAMPLE.as_bytes()).unwrap();
    let maximised = random_model(0, None).with_sense(Sense::Maximise);
    for model in (1..20).map(|seed| random_model(seed, None)).chain([sample, maximised]) {
        let model = model.with_variable_names(["two\nlines".into()]);
        let back = read_cbf(&written(&model, Format::Cbf)[..]).unwrap();
        let (ours, theirs) = (model.problem(), back.problem());
        assert_eq!((model.sense(), model.integers()), (back.sense(), back.integers()));
        assert_eq!((ours.cost(), ours.offset()), (theirs.cost(), theirs.offset()));
        assert_eq!((ours.cones(), ours.rhs()), (theirs.cones(), theirs.rhs()));
        assert!((0..ours.rows()).all(|row| ours.row(row).eq(theirs.row(row))));
    }
}

/// Replaces a word, a line or a stretch of bytes.
fn damage(bytes: &mut Vec<u8>, rng: &mut ChaCha8Rng) {
    let words = "0 1 2 3 -1 0.5 -0 1e-9 1e9 1e15 -1e19 1e150 1e308 -1e308 1e-308 5e-324 nan inf \
        4294967296 F L+ L- L= Q QR EXP MIN INT CON ACOORD # é \0";
    let word = words.split(' ').collect::<Vec<_>>().choose(rng).unwrap().as_bytes();
    let at = rng.gen_range(0..=bytes.len());
    let around = |is_edge: fn(&u8) -> bool| {
        let start = bytes[..at].iter().rposition(is_edge).map_or(0, |edge| edge + 1);
        start..bytes[at..].iter().position(is_edge).map_or(bytes.len(), |edge| at + edge)
    };
    let (range, new) = match rng.gen_range(0..10) {
        0 => (around(|&byte| byte == b'\n'), Vec::new()),
        1 => (at..bytes.len().min(at + rng.gen_range(0..40)), vec![rng.r#gen()]),
        _ => (around(u8::is_ascii_whitespace), word.to_vec()),
    };
    bytes.splice(range, new);
}

/// `TIELINE_FUZZ_CASES` sets a longer run.
#[test]
fn damaged_files_give_a_model_or_a_message_of_one_line() {
    let cases = std::env::var("TIELINE_FUZZ_CASES").map_or(5_000, |cases| cases.parse().unwrap());
    let mut accepted = 0;
    for case in 0..cases {
        let mut rng = ChaCha8Rng::seed_from_u64(case);
        let mut bytes = match case % 2 {
            0 => SAMPLE.into(),
            _ => written(&random_model(case, None), Format::Cbf),
        };
        if case % 50 == 0 {
            bytes = gzipped(&bytes);
        }
        (0..rng.gen_range(1..4)).for_each(|_| damage(&mut bytes, &mut rng));
        match read_cbf(&bytes[..]) {
            Ok(model) => {
                let outcome = solve_with(&model, |settings| settings.node_limit = Some(20));
                assert_eq!(outcome.x.is_some(), outcome.objective.is_some_and(f64::is_finite));
                assert!(outcome.status != MipStatus::Optimal || outcome.x.is_some(), "case {case}");
                accepted += 1;
            }
            Err(error) => assert!(!error.to_string().contains('\n'), "case {case}: {error}"),
        }
    }
    assert!(cases / 20 < accepted && accepted < cases, "{accepted}");
}
