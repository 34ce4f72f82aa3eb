//! `wsindy::io`.

use std::{
    fmt::{Debug, Display},
    path::Path,
};

use serde_json::{Map, Value, from_value, json};
use wsindy::{
    Axis, Dataset, FitOptions, Names, Result, Silent,
    io::{
        self, DateOrder, Decimal, Entry, Files, FrameWriter, InMemory, Listing, Output,
        ReadOptions, Reading, Settings,
        hdf5::{Element, Reader, Writer},
    },
    ndarray::{ArrayD, arr1},
};

use crate::{old, old_data};

#[test]
fn options() -> Result<()> {
    implements!(ReadOptions => Clone + Debug + Default + PartialEq + Send + Sync);
    let keys = json!({
        "fields": ["u"], "axes": ["t"], "time": "t", "inputs": ["f"], "trajectory": "run",
        "sheet": "one", "decimal": "comma", "date_order": "dmy",
    });
    let options: ReadOptions = from_value(keys.clone()).unwrap();
    options.check()?;
    for (key, value) in keys.as_object().unwrap() {
        assert_eq!(&json!(options)[key], value);
    }
    fields!(options => fields: Vec<String>, axes: Vec<String>, time: Option<String>);
    fields!(options => spacing: Vec<f64>, inputs: Vec<String>, trajectory: Option<String>);
    fields!(options => sheet: Option<String>, decimal: Option<Decimal>);
    fields!(options => date_order: Option<DateOrder>, memory: Option<u64>);
    choices!(Decimal: Point = "point", Comma = "comma");
    choices!(DateOrder: Dmy = "dmy", Mdy = "mdy");
    let _: u64 = io::DEFAULT_MEMORY;
    assert_eq!(io::parse_size("1MiB")?, 1u64 << 20);
    Ok(())
}

#[test]
fn reading() -> Result<()> {
    implements!(Reading, InMemory => Clone + Debug + Send + Sync);
    implements!(Listing, Entry => Clone + Debug + PartialEq + Send + Sync);
    implements!(Reading => Display);
    implements!(Files => Debug);
    let options = ReadOptions::default();
    let files: Files = Files::open(&[old("trajectories.h5")], &options)?;
    let listings: Vec<Listing> = files.listings();
    fields!(listings[0] => file: String, format: String, variables: Vec<Entry>);
    let entry = &listings[0].variables[0];
    fields!(entry => name: String, shape: Option<Vec<usize>>, kind: String, units: Option<String>);
    assert_eq!(json!(listings[0])["variables"][0], json!(entry));
    let reading: Reading = files.read()?;
    fields!(reading => dataset: Dataset, warnings: Vec<String>, options: ReadOptions);
    assert_eq!(reading.dataset.trajectories().len(), 2);
    let json: Value = reading.to_json();
    assert_eq!(json["inputs"], json!(["f"]));
    assert_eq!(reading.without_field(0usize)?.dataset.names().fields(), ["y"]);

    let t: Vec<f64> = (0..20).map(f64::from).collect();
    let u: Vec<f64> = t.iter().map(|t| t.sin()).collect();
    let mut arrays: InMemory = InMemory::arrays();
    arrays.field("u", arr1(&u).into_dyn(), None::<ArrayD<f64>>, &[String::from("t")])?;
    arrays.axis("t", arr1(&t).into_dyn(), Some(String::from("s")))?;
    let table = InMemory::table(vec![("t".into(), t), ("u".into(), u)], &[] as &[String])?;
    for part in [arrays, table] {
        assert_eq!(InMemory::read(vec![part], &options)?.dataset.names().fields(), ["u"]);
    }
    Ok(())
}

#[test]
fn writing() -> Result<()> {
    implements!(Output => Clone + Debug + Send + Sync);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.h5");
    let new: Output = Output::new(&path, false, &[old("data.h5")])?;
    new.write("text")?;
    let text: String = io::read_text(&path)?;
    assert_eq!(text, "text");
    let output: Output = Output::replacing(&path);
    let place: &Path = output.path();
    assert!(place == path && output.collides_with(&new));

    let settings: Settings = Map::<String, Value>::new();
    let data = old_data("data.h5");
    io::write_data(&output, &data, &settings)?;
    assert_eq!(io::read(&[&path], &ReadOptions::default())?.dataset.names(), data.names());
    io::write_weak_system(&output, &wsindy::assemble(&data, &FitOptions::default(), &Silent)?)?;
    assert_eq!(Reader::open(&path)?.shape("b")?[1], 2);

    let names = Names::new(&["u"], &[], &["t"])?;
    let axes = [Axis::uniform(0.0, 1.0, 2)?];
    let mut frames: FrameWriter = FrameWriter::create(&output, &names, &axes, &settings)?;
    frames.push(&[[3f64]])?;
    frames.push(&[vec![4f64]])?;
    frames.record(&settings)?;
    frames.finish()?;
    assert_eq!(Reader::open(&path)?.floats("fields/u")?, [3.0, 4.0]);
    Ok(())
}

#[test]
fn hdf5() -> Result<()> {
    implements!(f64, f32, i8, u8, i16, u16, i32, u32, i64, u64 => Element);
    let folder = tempfile::tempdir().unwrap();
    let output = Output::replacing(folder.path().join("a.h5"));
    let mut file: Writer = Writer::create(&output, 7u32)?;
    file.attribute_number("number", 2u8)?;
    file.attribute_text("text", "a")?;
    file.attribute_texts("texts", &["b"])?;
    file.settings(&Settings::new())?;
    file.numbers("whole", &[1usize], &[5u32])?;
    file.allocate::<f64>("rows", &[1usize, 2])?;
    file.rows("rows", 0usize, &[1f64, 2.0])?;
    file.strings("strings", &["c"])?;
    file.finish()?;

    let file: Reader = Reader::open(output.path())?;
    assert_eq!(file.format_version(7u32)?, 7u32);
    assert_eq!(file.attribute_numbers("", "number"), Some(vec![2f64]));
    assert_eq!(file.attribute_text("", "text"), Some(String::from("a")));
    assert_eq!(file.attribute_texts("", "texts"), Some(vec![String::from("b")]));
    let numbers: (Vec<usize>, Vec<f64>, Vec<u64>) =
        (file.shape("rows")?, file.floats("rows")?, file.integers("whole")?);
    assert_eq!(numbers, (vec![1, 2], vec![1.0, 2.0], vec![5]));
    let texts: [Vec<String>; 2] = [file.strings("strings")?, file.datasets()];
    assert_eq!((texts[0].concat(), texts[1].len()), ("c".into(), 3));

    assert_eq!(Reader::open(old("data.h5"))?.format_version(io::DATA_FORMAT)?, 1);
    let weak = Reader::open(old("weak-system.h5"))?;
    assert_eq!(weak.format_version(io::WEAK_SYSTEM_FORMAT)?, 1);
    assert_eq!(weak.shape("G")?, [8, 4]);
    Ok(())
}
