//! `wsindy::study`.

use std::{
    fmt::{Debug, Display},
    path::{Path, PathBuf},
};

use serde_json::json;
use wsindy::{
    Progress, Result, Silent,
    ndarray::{Array2, Array3},
    study::{
        Abscissa, Batch, BatchOptions, Cell, CellStatus, Column, Directory, Estimate, Merged,
        Plotted, RESULTS_FORMAT, Ran, Results, STUDY_FORMAT, Shard, Status, Study, Submitted,
        Summary,
    },
};

use crate::{fixtures, old};

#[test]
fn running() -> Result<()> {
    implements!(Study, Merged, Plotted => Clone + Debug + Send + Sync);
    implements!(Directory, Ran => Debug + Send + Sync);
    implements!(Shard => Copy + Eq + Debug + Display + Send + Sync);
    let _: [u32; 2] = [STUDY_FORMAT, RESULTS_FORMAT];
    let names: Vec<&'static str> = Study::built_in_names().collect();
    assert!(names.contains(&"quick"));
    let path = old("study.toml");
    let text: String = Study::text(&path)?;
    let study: Study = Study::parse(&text, &path, &Silent)?.with_trials(1u64)?;

    let folder = tempfile::tempdir().unwrap();
    let shard: Shard = Shard::new(0u64, 1u64)?;
    assert_eq!("0/1".parse::<Shard>()?, shard);
    let ran: Ran = study.run(&folder, Some(shard), &Silent)?;
    fields!(ran => computed: u64, reused: u64, warnings: Vec<String>);
    assert_eq!((ran.computed, ran.reused), (2, 0));
    let directory: &Directory = &ran.directory;
    let place: &Path = directory.path();
    assert_eq!(place, folder.path());
    let merged: Merged = ran.finish(&Silent)?;
    fields!(merged => summary: Summary, missing: u64, repeated: u64, warnings: Vec<String>);
    assert_eq!(merged.summary.cells[0].p_exact.value, 1.0);

    let merged: Merged = Study::open(&path, &Silent)?.complete(&folder, &Silent)?;
    assert_eq!(merged.summary.fits(), 4u64);
    let directory: Directory = Directory::open(&folder)?;
    assert_eq!(directory.merge(false, &Silent)?.missing, 0);
    let plotted: Plotted = directory.plot(false, &Silent)?;
    fields!(plotted => paths: Vec<PathBuf>, warnings: Vec<String>);
    assert!(plotted.paths[0].exists());
    Ok(())
}

#[test]
fn a_stored_directory() -> Result<()> {
    implements!(Status, CellStatus, Results, Summary, Cell, Column => Clone + Debug + Send + Sync);
    implements!(Status, Summary => Display);
    implements!(Status => Default);
    implements!(Estimate, Abscissa => Copy + Debug + PartialEq + Send + Sync);
    implements!(Abscissa => Eq);
    let path = fixtures().join("study-1");
    let status: Status = Status::of(&path, &Silent)?;
    fields!(status => title: String, complete: bool, done: u64, total: u64, failed: u64);
    fields!(status => parts: usize, core_seconds: f64, core_seconds_left: Option<f64>);
    fields!(status => cells: Vec<CellStatus>, warnings: Vec<String>);
    fields!(status.cells[0] => method: String, stride: usize, done: u64, total: u64);
    fields!(status.cells[0] => seconds_per_fit: Option<f64>);
    assert!(status.complete && json!(status)["cells"][0] == json!(status.cells[0]));

    let results: Results = Results::read(&path)?;
    fields!(results => summary: Summary, trials: Vec<(String, Column)>, equations: Vec<String>);
    fields!(results => terms: Vec<String>, coefficients: Array3<f64>, truth: Array2<f64>);
    assert!((results.coefficients[[0, 0, 0]] + 1.0).abs() < 0.1);
    let summary: Summary = Summary::read(path.join("results.h5"))?;
    fields!(summary => title: String, methods: Vec<String>, against: Abscissa, complete: bool);
    fields!(summary => concentration: bool, cells: Vec<Cell>);
    assert_eq!(
        json!([summary.against, Abscissa::M, Abscissa::Points]),
        json!(["m", "m", "points"])
    );
    let cell = &summary.cells[0];
    fields!(cell => method: String, stride: u64, sigma: f64, noise_ratio: f64, m: u64, points: u64);
    fields!(cell => trials: u64, failed: u64, p_exact: Estimate, p_subset: Estimate);
    fields!(cell => mean_error: Estimate, median_error: Estimate, slope: Estimate);
    fields!(cell => concentration: Estimate);
    fields!(cell.p_exact => value: f64, low: f64, high: f64);
    assert_eq!(json!(summary)["cells"][0], json!(cell));
    assert_eq!(json!(cell.p_exact)["value"], 1.0);

    let columns: Vec<(String, Column)> = summary.columns();
    assert!(columns.contains(&("trials".into(), Column::Integers(vec![2i64]))));
    for (_, column) in columns {
        // Programs match it with no wildcard.
        let rows = match column {
            Column::Integers(values) => Vec::<i64>::len(&values),
            Column::Floats(values) => Vec::<f64>::len(&values),
            Column::Flags(values) => Vec::<bool>::len(&values),
            Column::Texts(values) => Vec::<String>::len(&values),
        };
        assert_eq!(rows, 1);
    }
    Ok(())
}

#[test]
fn batches() -> Result<()> {
    implements!(BatchOptions => Clone + Debug + Send + Sync);
    implements!(Batch, Submitted => Debug + Send + Sync);
    let mut options: BatchOptions = BatchOptions::new(PathBuf::from("/bin/wsindy"), 2u64);
    fields!(options => program: PathBuf, shards: u64, max_running: Option<u64>);
    fields!(options => sbatch: Vec<String>, dry_run: bool);
    options.dry_run = true;
    let folder = tempfile::tempdir().unwrap();
    let batch: Batch =
        Study::open(old("study.toml"), &Silent)?.batch(&folder, &options, &Silent)?;
    fields!(batch => tasks: Vec<u64>, fits: u64, warnings: Vec<String>);
    assert!(batch.fits == 4 && batch.to_string().contains("#SBATCH"));

    // This needs a cluster, so it is only compiled.
    let _ = |batch: Batch, progress: &dyn Progress| -> Result<Summary> {
        let submitted: Submitted = batch.submit()?;
        fields!(submitted => array: Option<String>, merge: String, folder: PathBuf);
        submitted.wait(progress)
    };
    Ok(())
}
