//! Damaged input is an error or a reading, and never a panic.

use proptest::{prelude::*, sample::Index, test_runner::RngSeed};
use wsindy_io::ReadOptions;
use wsindy_model::ErrorKind;

use crate::matlab::{Mat, read_bytes};

const PIECES: &[&str] = &[
    "\n",
    "\n",
    "\n",
    "\r",
    ",",
    ",",
    ",",
    ";",
    "\t",
    " ",
    "\"",
    "#",
    "%",
    "0",
    "1",
    "2.5",
    "1,234",
    "1.234",
    "-",
    "1e999",
    "nan",
    "inf",
    "t",
    "x",
    "u",
    "run",
    "Ts",
    "date",
    "year",
    "month",
    "(s)",
    "é",
    "12:30",
    "2024-01-31",
    "01/02/24",
    "+99:99",
    "T",
    "Jan",
    "sep=",
];

fn options() -> impl Strategy<Value = ReadOptions> {
    let sets = [
        "{}",
        "{}",
        r#"{"spacing": 0.5}"#,
        r#"{"spacing": [1, 2]}"#,
        r#"{"fields": "u", "inputs": "x"}"#,
        r#"{"fields": "a=2", "time": "1"}"#,
        r#"{"axes": "x,t"}"#,
        r#"{"axes": "1,2", "trajectory": "3"}"#,
        r#"{"trajectory": "t", "decimal": "comma"}"#,
    ];
    prop::sample::select(sets.to_vec()).prop_map(|json| serde_json::from_str(json).unwrap())
}

fn npy(descr: &str, shape: &str) -> Vec<u8> {
    let header = format!("{{'descr': {descr}, 'fortran_order': False, 'shape': {shape}, }}\n");
    let value = |i: u32| f64::from(if i.is_multiple_of(3) { i } else { i * i % 7 });
    let values: Vec<_> = (0..60).flat_map(|i| value(i).to_le_bytes()).collect();
    [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes(), &values].concat()
}

fn sound_files() -> Vec<Vec<u8>> {
    let rows = |row: fn(usize) -> String| (0..24).map(row).collect::<String>();
    vec![
        Mat { big_endian: false }.workspace(),
        Mat { big_endian: true }.workspace(),
        npy("'<f8'", "(20, 3)"),
        npy("[('t', '<f8'), ('u', '<c16')]", "(20,)"),
        format!("Title\nt (s);u\n{}", rows(|i| format!("{i},5;{}\n", i * i % 7))).into(),
        format!("x,t,u\n{}", rows(|i| format!("{},{},{i}\n", i % 4, i / 4))).into(),
        format!("date time u\n{}", rows(|i| format!("13/02/2024 10:{i:02}:00 {}\n", i % 5))).into(),
    ]
}

fn check(bytes: &[u8], options: &ReadOptions) -> Result<(), TestCaseError> {
    if let Err(error) = read_bytes(bytes, options) {
        prop_assert_eq!(error.kind(), ErrorKind::Input);
    }
    Ok(())
}

#[test]
fn the_files_to_be_damaged_are_sound() {
    for bytes in sound_files() {
        read_bytes(&bytes, &ReadOptions::default()).unwrap();
    }
}

#[test]
fn a_binary_file_cut_inside_its_field_is_refused() {
    let whole = npy("'<f8'", "(20, 3)");
    let matlab = Mat { big_endian: false }.workspace();
    for (bytes, field) in [(&whole, 6..whole.len()), (&matlab, 600..840)] {
        for length in field {
            let error = read_bytes(&bytes[..length], &ReadOptions::default()).unwrap_err();
            assert!(error.cause().contains("truncated"), "{length}: {error}");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        cases: std::env::var("PROPTEST_CASES").map_or(2000, |cases| cases.parse().unwrap()),
        ..ProptestConfig::default()
    })]

    #[test]
    fn bytes_changed_and_cut(
        mut bytes in prop::sample::select(sound_files()),
        changes in prop::collection::vec((any::<Index>(), prop_oneof![0..20u8, any::<u8>()]), 0..4),
        cut in prop::option::weighted(0.2, any::<Index>()),
        options in options(),
    ) {
        changes.iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
        bytes.truncate(cut.map_or(bytes.len(), |cut| cut.index(bytes.len())));
        check(&bytes, &options)?;
    }

    #[test]
    fn text_of_any_pieces(
        mut bytes in prop::sample::select([&sound_files()[4..], &[Vec::new()]].concat()),
        pieces in prop::collection::vec((any::<Index>(), prop::sample::select(PIECES)), 0..30),
        options in options(),
    ) {
        for (at, piece) in pieces {
            let at = at.index(bytes.len() + 1);
            bytes.splice(at..at, piece.bytes());
        }
        check(&bytes, &options)?;
    }
}
