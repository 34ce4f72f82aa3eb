use std::{fs, path::Path};

use ndarray::{ArrayD, Dimension};
use tempfile::tempdir;
use wsindy_io::{
    FrameWriter, Output, ReadOptions, Settings,
    hdf5::{Reader, Writer},
    parse_size, read, read_text, write_data,
};
use wsindy_model::{Axis, Dataset, ErrorKind, Names, Trajectory};

const NO_INPUTS: &[&Path] = &[];

pub fn numbered(names: Names, shape: &[usize]) -> Dataset {
    let axes = shape.iter().map(|&points| Axis::uniform(-1.0, 0.25, points).unwrap()).collect();
    let array = |variable: usize| {
        let value = |at: &[usize]| at.iter().fold(variable, |sum, i| 1009 * sum + i) as f64;
        ArrayD::from_shape_fn(shape, |at| value(at.slice()))
    };
    let arrays = (0..names.variables().len()).map(array).collect();
    Dataset::new(names, vec![Trajectory::new(axes, arrays).unwrap()]).unwrap()
}

pub fn assert_same(found: &Dataset, expected: &Dataset) {
    assert_eq!(found.names(), expected.names());
    assert_eq!(found.trajectories().len(), expected.trajectories().len());
    for (found, expected) in found.trajectories().iter().zip(expected.trajectories()) {
        assert_eq!(found.axes(), expected.axes());
        assert!(found.whole().unwrap() == expected.whole().unwrap());
    }
}

#[test]
fn an_output_is_refused_before_the_work_and_again_at_the_rename() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("out");
    let output = Output::new(&path, false, NO_INPUTS).unwrap();
    fs::write(&path, "theirs").unwrap();
    assert!(output.write("ours").unwrap_err().remedy().contains("--force"));
    assert_eq!(Output::new(&path, false, NO_INPUTS).unwrap_err().kind(), ErrorKind::Input);
    let roundabout = folder.path().join(".").join("out");
    assert!(Output::new(&path, true, &[roundabout]).unwrap_err().cause().contains("also an input"));
    assert!(Output::new(folder.path(), true, NO_INPUTS).is_err());
    assert!(Output::new(folder.path().join("no/out"), true, NO_INPUTS).is_err());
    assert_eq!(fs::read_to_string(&path).unwrap(), "theirs");

    Output::new(&path, true, NO_INPUTS).unwrap().write("ours").unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "ours");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn an_unfinished_file_leaves_nothing() {
    let folder = tempdir().unwrap();
    let mut writer = Writer::create(&Output::replacing(folder.path().join("a.h5")), 1).unwrap();
    writer.numbers("a", &[1], &[1.0]).unwrap();
    drop(writer);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn datasets_and_attributes_come_back() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("a.h5");
    let mut writer = Writer::create(&Output::replacing(&path), 2).unwrap();
    writer.allocate::<u8>("/a/b/c", &[2, 2]).unwrap();
    writer.rows("a/b/c", 1, &[3u8, 4]).unwrap();
    writer.rows("a/b/c", 0, &[1u8, 2]).unwrap();
    writer.numbers::<f64>("a/none", &[0], &[]).unwrap();
    writer.strings("a/names", &["θ", "", "z"]).unwrap();
    writer.strings("a/no_names", &[""; 0]).unwrap();
    writer.attribute_texts("list", &["x", "", "long name"]).unwrap();
    writer.settings(serde_json::json!({"seed": 7, "list": 1}).as_object().unwrap()).unwrap();
    writer.finish().unwrap();

    let file = Reader::open(&path).unwrap();
    assert_eq!(file.shape("a/b/c").unwrap(), [2, 2]);
    assert_eq!(file.integers("a/b/c").unwrap(), [1, 2, 3, 4]);
    assert_eq!(file.floats("/a/b/c").unwrap(), [1.0, 2.0, 3.0, 4.0]);
    assert!(file.floats("a/none").unwrap().is_empty());
    assert_eq!(file.strings("a/names").unwrap(), ["θ", "", "z"]);
    assert!(file.strings("a/no_names").unwrap().is_empty());
    assert_eq!(file.attribute_texts("", "list").unwrap(), ["x", "", "long name"]);
    assert_eq!(file.attribute_numbers("", "seed").unwrap(), [7.0]);
    assert_eq!(file.format_version(2).unwrap(), 2);
    assert_eq!(file.format_version(1).unwrap_err().remedy(), "Upgrade wsindy");
}

#[test]
fn data_come_back_whether_written_whole_or_by_frames() {
    let folder = tempdir().unwrap();
    let output = Output::replacing(folder.path().join("a.h5"));
    // The last two shapes leave partial chunks along time and along the first axis.
    for shape in [&[9][..], &[6, 6], &[3, 4, 5, 6], &[131_075], &[131, 17, 67]] {
        let axes = [&["x", "y", "z"][..shape.len() - 1], &["t"]].concat();
        let data = numbered(Names::new(&["v", "m/s"], &["f"], &axes).unwrap(), shape);
        let read_back = || read(&[output.path()], &ReadOptions::default()).unwrap().dataset;
        write_data(&output, &data, &Settings::new()).unwrap();
        assert_same(&read_back(), &data);

        let (trajectory, time) = (&data.trajectories()[0], shape.len() - 1);
        let mut writer =
            FrameWriter::create(&output, data.names(), trajectory.axes(), &Settings::new())
                .unwrap();
        for moment in 0..shape[time] {
            let frame = |array: &ArrayD<f64>| -> Vec<f64> {
                array.index_axis(ndarray::Axis(time), moment).iter().copied().collect()
            };
            writer
                .push(&trajectory.arrays().unwrap().iter().map(frame).collect::<Vec<_>>())
                .unwrap();
        }
        writer.finish().unwrap();
        assert_same(&read_back(), &data);
    }
}

#[test]
fn a_file_of_data_format_1_is_still_read() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/data-format-1.h5");
    let data = read(&[path], &ReadOptions::default()).unwrap().dataset;
    assert_eq!(*data.names(), Names::new(&["u"], &[], &["x", "t"]).unwrap());
    let trajectory = &data.trajectories()[0];
    let [x, t] = [0, 1].map(|axis| trajectory.axes()[axis].coordinates());
    for (at, u) in trajectory.arrays().unwrap()[0].indexed_iter() {
        assert!((u - (x[at[0]] - t[at[1]]).sin()).abs() < 1e-6);
    }
}

#[test]
fn text_is_the_same_in_every_encoding() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("a.toml");
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let saved: [Vec<u8>; 5] = [
        "\u{feff}name = \"µ\"\r\n".into(),
        b"name = \"\xb5\"\r".into(),
        wide("\u{feff}name = \"µ\"\r\n", u16::to_le_bytes),
        wide("\u{feff}name = \"µ\"\n", u16::to_be_bytes),
        wide("name = \"µ\"\n", u16::to_le_bytes),
    ];
    for bytes in saved {
        fs::write(&path, bytes).unwrap();
        assert_eq!(read_text(&path).unwrap(), "name = \"µ\"\n");
    }
}

#[test]
fn sizes_have_units() {
    for (text, bytes) in [("64M", 64 << 20), ("1.5 GiB", 3 << 29), ("2kb", 2000), ("1e3", 1000)] {
        assert_eq!(parse_size(text).unwrap(), bytes);
    }
    for text in ["", "0", "-1M", "nan", "inf", "M", "3 parsecs", "1Mé"] {
        assert!(parse_size(text).is_err(), "{text}");
    }
}
