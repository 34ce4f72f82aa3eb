//! Where in a record a given law holds.
//!
//! Each bin either belongs to a piece, which one solution passes through, or to none. The likeliest such
//! partition follows from Viterbi's recursion, with a Kalman filter for each start that is still in the running.

use std::ops::Range;

use wsindy_estimate::typical_penalty;
use wsindy_model::{Progress, Result};
use wsindy_survey::SIGNIFICANT;

use crate::{
    kalman::{Bank, Levels},
    law::Law,
    mesh::Mesh,
    outcome::{Goal, PathFit},
    path::Path,
    record::Binned,
    regression::Innovations,
};

/// What a row costs outside all pieces. A law that keeps missing by more does not hold.
const OUTSIDE: f64 = SIGNIFICANT * SIGNIFICANT;
/// A law that misses by under this share of the spread holds, however precise the samples are.
const TOLERANCE: f64 = 1e-3;
/// Of the filters whose ages lie within a factor of two, so many are kept.
const KEPT: usize = 2;

/// Samples that one solution passes through.
#[derive(Clone, Debug, PartialEq)]
pub struct Piece {
    /// The stretch of the record.
    pub stretch: usize,
    /// Its samples there.
    pub samples: Range<usize>,
}

/// The pieces of a record in which the law of a `fit` holds about as well as it did there. `None` if it is undefined.
pub fn pieces(
    record: &Binned,
    fit: &PathFit,
    progress: &dyn Progress,
) -> Result<Option<Vec<Piece>>> {
    let law = Law { is_fixed: true, ..fit.law.clone() };
    let loose = PathFit::new(
        record,
        law.clone(),
        (&Path::through(record), None),
        Goal::LIKELIEST,
        progress,
    )?;
    let Some(PathFit { path, .. }) = loose else { return Ok(None) };
    let least = |spread: &f64| {
        (TOLERANCE * spread).powi(2) * record.samples() as f64 / record.bins.len() as f64
    };
    let noise = fit
        .levels
        .noise
        .iter()
        .zip(&record.spreads)
        .map(|(noise, spread)| noise.max(least(spread)));
    let levels = Levels { noise: noise.collect(), slack: fit.levels.slack.clone() };
    let Some(rows) = Innovations::new(record, &law, &path, &levels) else { return Ok(None) };
    let scales: Vec<_> = fit.fields.iter().map(|field| field.colour).collect();
    let penalty = typical_penalty(record.rows() as f64);
    let mut found = Vec::new();
    for (stretch, nodes) in path.mesh.stretches.iter().enumerate() {
        let bank = &mut *rows.kalman.bank(&rows.slopes, &scales);
        let bin = |row: usize| &record.bins[record.bins.partition_point(|bin| bin.rows.end <= row)];
        let piece = |rows: Range<usize>| Piece {
            stretch,
            samples: bin(rows.start).samples.start..bin(rows.end - 1).samples.end,
        };
        found.extend(partition(&path.mesh, nodes.clone(), bank, penalty).into_iter().map(piece));
    }
    Ok(Some(found))
}

/// The best account so far of the rows, with its last piece open or closed.
#[derive(Clone, Copy)]
struct Account {
    cost: f64,
    /// The first row of the open piece, and how many nodes with rows it has passed.
    start: usize,
    age: usize,
    /// The place of the last piece that was closed.
    before: Option<usize>,
}

/// The rows of each piece among some nodes. Each end of a piece inside them costs the `penalty`.
fn partition(
    mesh: &Mesh,
    nodes: Range<usize>,
    bank: &mut dyn Bank,
    penalty: f64,
) -> Vec<Range<usize>> {
    let (mut open, mut closed) = (Vec::<Account>::new(), Vec::new());
    let (mut outside, mut end) = (Account { cost: 0.0, start: 0, age: 0, before: None }, 0);
    let mut close = |open: &[Account], outside: &mut Account, end: usize, penalty: f64| {
        let best = open.iter().min_by(|a, b| a.cost.total_cmp(&b.cost));
        if let Some(best) = best.filter(|best| best.cost + penalty < outside.cost) {
            closed.push((best.start..end, best.before));
            (outside.cost, outside.before) = (best.cost + penalty, Some(closed.len() - 1));
        }
    };
    for node in nodes {
        let rows = mesh.rows[node].clone();
        if !rows.is_empty() {
            close(&open, &mut outside, end, penalty);
            for filter in (0..open.len()).rev() {
                let own = open[filter];
                let is_better = |other: &&Account| {
                    other.age.ilog2() == own.age.ilog2() && other.cost < own.cost
                };
                if own.cost.is_nan() || open.iter().filter(is_better).count() >= KEPT {
                    open.remove(filter);
                    bank.remove(filter);
                }
            }
            let cost = outside.cost + if end == 0 { 0.0 } else { penalty };
            open.push(Account { cost, start: rows.start, ..outside });
            bank.start();
            open.iter_mut().for_each(|account| account.age += 1);
            outside.cost += OUTSIDE * rows.len() as f64;
            end = rows.end;
        }
        bank.advance(node, &mut open.iter_mut().map(|account| &mut account.cost));
    }
    close(&open, &mut outside, end, 0.0);
    let chain = std::iter::successors(outside.before, |&piece| closed[piece].1);
    let mut found: Vec<_> = chain.map(|piece| closed[piece].0.clone()).collect();
    found.reverse();
    found
}
