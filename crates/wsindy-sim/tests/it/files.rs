//! System files, sound and faulty.

use proptest::{prelude::*, test_runner::RngSeed};
use wsindy_model::ErrorKind;
use wsindy_sim::System;

use crate::simulate;

const SOUND: &str = include_str!("../fixtures/format-1.toml");

#[test]
fn every_built_in_system_reads() {
    assert_eq!(System::built_in_names().filter_map(System::built_in).count(), 9);
    assert!(System::built_in("lorentz").is_none());
}

#[test]
fn pasted_spaces_and_computed_sizes_read_as_the_plain_file() {
    let typed = SOUND.replace(' ', "\u{a0}").replace("16", "'2^4'");
    assert_eq!(System::parse(&typed).unwrap().axes(), System::parse(SOUND).unwrap().axes());
}

#[test]
fn a_fraction_stands_before_a_factor_as_it_does_in_equations() {
    let text =
        "equations = ['u_t = 1/2 u']\ngrid.t = { end = 1, points = 2 }\ninitial.u = '1/2 pi'";
    let data = simulate(text).unwrap();
    assert_eq!(data.trajectories()[0].arrays().unwrap()[0][0], std::f64::consts::FRAC_PI_2);
}

#[test]
fn all_mistakes_are_named_at_once() {
    let text = "equations = ['u_tt = w']\nsteps = 4\n\
        [grid]\nx = { end = -1, points = 8 }\nt = { stop = 1, points = 1 }\n\
        [initial]\nu = 'sine(x)'\nv = 1";
    let cause = System::parse(text).unwrap_err().cause().to_owned();
    for part in [
        "9 mistakes",
        "\"steps\" at the top",
        "grid.x ends at -1",
        "\"stop\" in grid.t",
        "grid.t has no end",
        "grid.t.points",
        "\"sine\"",
        "\"w\" is not a field",
        "\"v\" in [initial]",
        "no value for \"u_t\"",
    ] {
        assert!(cause.contains(part), "{part} in {cause}");
    }
}

#[test]
fn faults_are_refused_with_their_cause() {
    for (from, to, cause) in [
        ("format = 1", "format = 4", "format 4"),
        ("format = 1", "format == 1", "line 1"),
        ("points = 16", "points = 99999999999", "grid.x.points"),
        (
            "[grid]",
            "[grid]\ny = { end = 1, points = 9000 }\nz = { end = 1, points = 9000 }",
            "the limit",
        ),
        (
            "16 }\nt = { start = 1, end = 3, points = 5",
            "1e6 }\nt = { end = 3, points = 1e8",
            "1455.2 TiB",
        ),
        ("end = 3", "end = nan", "grid.t.end"),
        ("1e-9", "0", "tolerance"),
        ("t^2 sin(x)", "1/x", "initial value of u is inf at x = 0, t = 1"),
        ("(2 + t^2)", "sqrt(2 - t)", "input f is NaN"),
        ("u_xx + f", "u_ttt", "higher order in time"),
        ("u_xx + f", "(u^2)_tt", "multiplies a left side"),
        ("u_xx + f", "u_tt", "cannot be solved"),
        ("u_tt = ", "du/dt = ", "does not start like"),
    ] {
        let error = simulate(&SOUND.replace(from, to)).unwrap_err();
        assert!(error.kind() == ErrorKind::Input && error.cause().contains(cause), "{to}: {error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(3000)
    })]

    #[test]
    fn a_damaged_file_is_read_or_refused(
        at in 0..SOUND.len(), cut in 0..12usize, junk in "[-=_\"'\\[\\]{},.\n`tux0-9é]{0,3}",
    ) {
        let text = format!("{}{junk}{}", &SOUND[..at], &SOUND[(at + cut).min(SOUND.len())..]);
        if let Err(error) = System::parse(&text) {
            prop_assert!(error.kind() == ErrorKind::Input && !error.cause().contains(" 0 mistakes"));
        }
    }
}
