//! MATLAB v5 files built byte by byte, for what SciPy cannot write.

use std::io::Write;

use flate2::{Compression, write::ZlibEncoder};
use wsindy_io::{Files, ReadOptions, Reading, read};
use wsindy_model::Result;

/// Builds elements in one byte order.
#[derive(Clone, Copy)]
pub struct Mat {
    pub big_endian: bool,
}

impl Mat {
    fn words(self, words: &[u32]) -> Vec<u8> {
        let bytes = if self.big_endian { u32::to_be_bytes } else { u32::to_le_bytes };
        words.iter().copied().flat_map(bytes).collect()
    }

    fn element(self, kind: u32, bytes: &[u8]) -> Vec<u8> {
        let length = bytes.len() as u32;
        let (tag, width) = match length {
            1..=4 => (self.words(&[length << 16 | kind]), 4),
            _ => (self.words(&[kind, length]), 8),
        };
        [&tag, bytes, &vec![0; bytes.len().next_multiple_of(width) - bytes.len()]].concat()
    }

    fn matrix(self, class: u32, shape: &[u32], name: &str, body: &[u8]) -> Vec<u8> {
        let (flags, name) =
            (self.element(6, &self.words(&[class, 0])), self.element(1, name.as_bytes()));
        let shape = if class == 17 { Vec::new() } else { self.element(5, &self.words(shape)) };
        self.element(14, &[&flags, &shape, &name, body].concat())
    }

    fn doubles(self, shape: &[u32], name: &str) -> Vec<u8> {
        let bytes = if self.big_endian { f64::to_be_bytes } else { f64::to_le_bytes };
        let values = (0..shape.iter().product()).map(|i: u32| f64::from(i) / 2.0);
        self.matrix(6, shape, name, &self.element(9, &values.flat_map(bytes).collect::<Vec<_>>()))
    }

    fn compressed(self, element: &[u8]) -> Vec<u8> {
        let mut stream = ZlibEncoder::new(Vec::new(), Compression::fast());
        stream.write_all(element).unwrap();
        let stream = stream.finish().unwrap();
        [self.words(&[15, stream.len() as u32]), stream].concat()
    }

    fn file(self, elements: &[Vec<u8>]) -> Vec<u8> {
        let mark = if self.big_endian { b"\x01\x00MI" } else { b"\x00\x01IM" };
        [format!("{:124}", "MATLAB 5.0 MAT-file").as_bytes(), mark, &elements.concat()].concat()
    }

    /// A 6 × 5 field among the other things that a workspace holds.
    pub fn workspace(self) -> Vec<u8> {
        let member_names =
            [self.element(5, &self.words(&[4])), self.element(1, b"nu\0\0")].concat();
        self.file(&[
            self.matrix(16, &[1, 1], "f", &self.doubles(&[1, 1], "")),
            self.matrix(
                17,
                &[],
                "label",
                &[&b"MCOS"[..], b"string"].map(|s| self.element(1, s)).concat(),
            ),
            self.matrix(2, &[1, 1], "p", &[member_names, self.doubles(&[1, 1], "")].concat()),
            self.matrix(
                1,
                &[1, 2],
                "c",
                &[self.element(14, &[]), self.doubles(&[1, 2], "")].concat(),
            ),
            self.doubles(&[6, 5], "u"),
            self.compressed(&self.doubles(&[1, 6], "x")),
            // Doubles that are whole are stored as bytes.
            self.matrix(6, &[5, 1], "t", &self.element(2, &[1, 2, 3, 4, 5])),
            self.matrix(9, &[1, 64], "", &self.element(2, &[0; 64])),
        ])
    }
}

pub fn read_bytes(bytes: &[u8], options: &ReadOptions) -> Result<Reading> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    read(&[file.path()], options)
}

#[test]
fn both_byte_orders_read_alike_past_handles_and_objects() {
    for big_endian in [false, true] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, Mat { big_endian }.workspace()).unwrap();
        let files = Files::open(&[file.path()], &ReadOptions::default()).unwrap();
        let listed = files.listings().remove(0).variables;
        let skipped: Vec<_> =
            listed.iter().filter(|e| e.shape.is_none()).map(|e| &e.kind).collect();
        assert_eq!(skipped, ["function handle", "string", "empty"]);

        let data = files.read().unwrap().dataset;
        let trajectory = &data.trajectories()[0];
        assert_eq!(trajectory.axes()[1].coordinates(), [1.0, 2.0, 3.0, 4.0, 5.0]);
        assert_eq!(trajectory.arrays().unwrap()[0][[1, 2]], 13.0 / 2.0);
    }
}

#[test]
fn limits_are_checked_before_allocating() {
    let mat = Mat { big_endian: false };
    let cause = |element| {
        let error = read_bytes(&mat.file(&[element]), &ReadOptions::default()).unwrap_err();
        error.cause().to_owned()
    };
    let huge = mat.matrix(6, &[65_000, 65_000], "u", &mat.words(&[2, 65_000 * 65_000]));
    assert!(cause(mat.compressed(&huge)).contains("needs 31.5 GiB"));
    let deep =
        (0..1000).fold(mat.doubles(&[1, 1], ""), |inner, _| mat.matrix(1, &[1, 1], "c", &inner));
    assert!(cause(deep).contains("32 levels"));
    let many = mat.matrix(1, &[1 << 30, 1], "c", &mat.element(14, &[]).repeat(100_001));
    assert!(cause(many).contains("100000 variables"));
}
