//! A study through the library, as the Python module drives it.

use std::sync::atomic::{AtomicBool, Ordering};

use wsindy_model::{Error, ErrorKind, Progress, Result, Silent};
use wsindy_study::{Column, Results, Status, Study};

const DECAY: &str = r#"
    strides = [4, 1]
    sigmas = [0.001, 0]
    trials = 3
    methods.raw = { method = "mstls", degree = 2, support = 0.2, queries = 30 }
    system = { equations = ["u_t = -2 u"], grid.t = { end = 2, points = 801 }, initial.u = 1 }
"#;

fn decay() -> Study {
    Study::parse(DECAY, "decay.toml".as_ref(), &Silent).unwrap()
}

#[test]
fn results_read_back_as_they_were_merged() {
    let folder = tempfile::tempdir().unwrap();
    let merged = decay().complete(folder.path(), &Silent).unwrap();
    let results = Results::read(folder.path()).unwrap();
    assert_eq!(format!("{:?}", results.summary), format!("{:?}", merged.summary));
    assert_eq!((&results.equations[..], &results.terms[0]), (&["u_t".to_owned()][..], &"u".into()));
    assert_eq!(results.truth[[0, 0]], -2.0);
    assert!((0..12).all(|fit| (results.coefficients[[fit, 0, 0]] + 2.0).abs() < 0.01));
    let column = |name| &results.trials.iter().find(|(other, _)| other == name).unwrap().1;
    assert_eq!(column("method"), &Column::Texts(vec!["raw".into(); 12]));
    assert_eq!(column("trial"), &Column::Integers([0, 1, 2].repeat(4)));
    assert_eq!(column("exact"), &Column::Flags(vec![true; 12]));
    assert_eq!(
        Results::read(folder.path().join("solution.h5")).unwrap_err().kind(),
        ErrorKind::Input
    );
}

#[test]
fn an_error_from_the_listener_stops_the_trials_and_saves_them() {
    struct StopAfterAFit(AtomicBool);
    impl Progress for StopAfterAFit {
        fn begin(&self, stage: &str, _: u64) {
            self.0.store(stage.ends_with("fits"), Ordering::Relaxed);
        }
        fn advance(&self, steps: u64) -> Result<()> {
            let stop = steps > 0 && self.0.load(Ordering::Relaxed);
            if stop { Err(Error::interrupted()) } else { Ok(()) }
        }
    }
    let folder = tempfile::tempdir().unwrap();
    let endless = decay().with_trials(1_000_000_000).unwrap();
    let error = endless.run(folder.path(), None, &StopAfterAFit(false.into())).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Interrupted);
    assert!(Status::of(folder.path(), &Silent).unwrap().done > 0);
}
