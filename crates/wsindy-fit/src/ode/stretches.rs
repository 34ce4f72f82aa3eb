//! The stretches of a record in which one law holds, and what is set aside around them.
//!
//! Laws are sought on a few windows of the record. Each law shows where it holds, is fitted there, and shows that
//! again. What it leaves out is paid for, as a part with no law or with other constants, so the whole record can win.

use std::ops::Range;

use rayon::prelude::*;
use tracing::debug;
use wsindy_estimate::{CLOSE_GAP, typical_penalty};
use wsindy_model::Result;
use wsindy_path::{Binned, MISFIT_ROWS, Path, Piece, Stretch, pieces};
use wsindy_search::Reach;
use wsindy_survey::{Cause, Extent, Kick, LEAST_FREEDOM, MINOR, OUTLYING, SUBSTANTIAL};

use wsindy_estimate::verdict::PROMISING;

use super::{
    contest::{Contest, Entry, Scope},
    examination::Examined,
    ladder::Ladder,
    limits::searched_part,
    loss::Yardstick,
};

/// The windows of each run, as shares of its movement. One of them misses a start, an end, or a change in the middle.
const WINDOWS: [[f64; 2]; 3] = [[SUBSTANTIAL, 0.5], [0.25, 0.75], [0.55, 1.0 - SUBSTANTIAL]];
/// A law is fitted to its pieces this often. The first pieces end where its numbers from the window go stale.
const ROUNDS: usize = 3;
/// A shorter run has too few samples to show a law on a window.
const LEAST_SAMPLES: usize = 40;
/// A gap between two pieces of up to this many bins is a moment.
const MOMENT: f64 = 4.0;

/// What laws leave out of a record.
#[derive(Default)]
pub(super) struct Cut {
    pub kicks: Vec<Kick>,
    /// The share of the record's moving part that is lost.
    pub left: f64,
    loss: f64,
}

impl Contest<'_> {
    /// What to set aside of the `whole` record, whose law is on a `ladder`. Each run is cut by itself, since runs
    /// may differ in their constants.
    pub fn cut(&self, whole: &Binned, ladder: &Ladder, scope: Scope) -> Result<Cut> {
        let (is_open, fields) = (ladder.is_open, &ladder.found.fields);
        // A column with no law would spoil every window, and is left out first.
        let is_lawless =
            |field: &Examined| field.evidence.explained < PROMISING && !field.is_adequate();
        // What spoils a part of a record seldom ruins every one of several equations.
        let has_no_law = fields.len() > 2 && fields.iter().all(Examined::is_poor);
        if has_no_law || (fields.len() > 1 && fields.iter().any(is_lawless)) {
            return Ok(Cut::default());
        }
        let of_run = |stretches: &[Stretch]| {
            let (is_all, own) = (
                whole.samples() == self.record.samples()
                    && stretches.len() == whole.stretches.len(),
                whole.on(stretches.to_vec()),
            );
            if own.samples() < LEAST_SAMPLES || !(is_open || is_all) {
                return Ok(None);
            }
            let refitted = (!is_all)
                .then(|| self.on(own, [(&ladder.solved.support, &ladder.solved.law)]))
                .transpose()?;
            let contest = refitted.as_ref().unwrap_or(self);
            let Some(best) = contest.best(None) else { return Ok(None) };
            let (record, yardstick) = (&contest.record, &ladder.yardstick);
            let cutter = Cutter {
                contest,
                record,
                yardstick,
                scope,
                movement: best.fit().path.movement(record),
            };
            if !is_open && !cutter.starts_idle() {
                return Ok(None);
            }
            let uncut = if is_all {
                ladder.loss()
            } else {
                yardstick.loss(&contest.solve_fitted(&best.support, best.fit())?)
            };
            // A law that starts from a rest by itself has a singular shape there, which is seldom the truth.
            let has_shape =
                best.support.iter().any(|&(_, j)| j >= self.candidates.library.terms().len());
            let uncut = uncut + if has_shape && cutter.starts_idle() { CLOSE_GAP } else { 0.0 };
            debug!("Searching for stretches in which a law holds, against a loss of {uncut:.0}");
            // Where noise explains the whole, no part is without a law. It may only rest, or have another.
            let is_explained = |kick: &Kick| matches!(kick.cause, Cause::Rest | Cause::OtherLaw(_));
            let is_due = |cut: &Cut| {
                cut.loss < uncut && (!ladder.was_adequate || cut.kicks.iter().all(is_explained))
            };
            Ok(cutter
                .cuts(is_open)?
                .into_iter()
                .filter(is_due)
                .min_by(|a, b| a.loss.total_cmp(&b.loss))
                .map(|cut| (cut, record.samples())))
        };
        let runs = whole.stretches.par_chunk_by(|a, b| a.trajectory == b.trajectory);
        let mut all = Cut::default();
        for (cut, samples) in runs.map(of_run).collect::<Result<Vec<_>>>()?.into_iter().flatten() {
            all.kicks.extend(cut.kicks);
            all.left += cut.left * samples as f64 / whole.samples() as f64;
        }
        Ok(all)
    }
}

/// One run, and how its fields move.
struct Cutter<'a> {
    contest: &'a Contest<'a>,
    record: &'a Binned,
    yardstick: &'a Yardstick,
    scope: Scope,
    /// For each stretch, the movement up to each sample.
    movement: Vec<Vec<f64>>,
}

impl Cutter<'_> {
    /// Whether it rests for more than a minor part of its time before it moves. A law that draws such a start is suspect.
    fn starts_idle(&self) -> bool {
        self.samples(&self.window([0.0, SUBSTANTIAL])) > MINOR * self.record.samples() as f64
    }

    /// What each law that is found on a window leaves out, which may be nothing.
    fn cuts(&self, is_open: bool) -> Result<Vec<Cut>> {
        let from_window = |shares: &[f64; 2]| {
            let window = self.window(*shares);
            if window.is_empty() {
                return Ok(Vec::new());
            }
            let mut seed = self.contest.searched_on(self.part(&window), self.scope.highest)?;
            // What the record holds beside its law hides a shape too. The middle holds least of that.
            let misfit = seed.best(None).filter(|best| {
                !best.fit().is_exact() && self.scope.has_shapes && *shares == WINDOWS[1]
            });
            if let Some(orders) = misfit.map(|best| best.orders().to_vec()) {
                seed.search_shapes(&orders, &Reach::Everywhere)?;
            }
            let mut cuts = self.grown(&seed, None)?;
            // Slack makes light of a slow failure. If the law needs much, its solution is the sharper test.
            if *shares == WINDOWS[1]
                && let Some(found) = seed.examine_best(None)?.filter(|found| !found.is_adequate())
            {
                let solved = seed.ladder(found)?.solved;
                cuts.extend(
                    solved
                        .fit
                        .and_then(|fit| seed.entry(solved.support, fit))
                        .map(|knee| self.grown(&seed, Some(knee)))
                        .transpose()?
                        .into_iter()
                        .flatten(),
                );
            }
            Ok(cuts)
        };
        let mut cuts = WINDOWS.par_iter().map(from_window).collect::<Result<Vec<_>>>()?;
        cuts.push(self.grown(self.contest, None)?);
        // No law is needed to see where a rest or a preparation ends, and one that is not exact may hold in no long piece.
        let starts = self
            .starts_idle()
            .then_some(SUBSTANTIAL)
            .into_iter()
            .chain(self.release().filter(|_| is_open));
        for start in starts {
            let mut rest = self.window([start, f64::INFINITY]);
            rest.retain(|piece| piece.samples.len() > LEAST_FREEDOM);
            if !rest.is_empty() {
                let mut seed = self.contest.searched_on(self.part(&rest), self.scope.highest)?;
                cuts.extend([
                    Vec::from_iter(self.cut(&rest, &mut seed)?),
                    self.grown(&seed, None)?,
                ]);
            }
        }
        Ok(cuts.into_iter().flatten().collect())
    }

    /// The share of the movement after which the first field is farthest from where it ends, as it is when a pull,
    /// a filling or a pulse is over. `None` if that is at the start, or leaves too little.
    fn release(&self) -> Option<f64> {
        let (all, variable) = (self.all(), self.record.fields[0]);
        let values = |stretch: usize| {
            self.record.stretches[stretch].values[variable]
                .iter()
                .enumerate()
                .filter(|(_, u)| u.is_finite())
        };
        let (_, last) = values(all.len() - 1).next_back()?;
        let distances = (0..all.len())
            .flat_map(|stretch| values(stretch).map(move |(k, u)| (stretch, k, (u - last).abs())));
        let (stretch, sample, _) = distances.max_by(|a, b| a.2.total_cmp(&b.2))?;
        let share =
            (self.moved(&all[..stretch]) + self.movement[stretch][sample]) / self.moved(&all);
        // The moments just after it still feel what came before.
        (SUBSTANTIAL..0.5 + MINOR).contains(&share).then_some(share + 2.0 * SUBSTANTIAL)
    }

    /// Each stretch, whole.
    fn all(&self) -> Vec<Piece> {
        let stretches = self.record.stretches.iter().enumerate();
        stretches.map(|(stretch, given)| Piece { stretch, samples: 0..given.times.len() }).collect()
    }

    fn samples(&self, pieces: &[Piece]) -> f64 {
        pieces.iter().map(|piece| piece.samples.len()).sum::<usize>() as f64
    }

    fn moved(&self, pieces: &[Piece]) -> f64 {
        let moved = |Piece { stretch, samples }: &Piece| {
            self.movement[*stretch][samples.end - 1] - self.movement[*stretch][samples.start]
        };
        pieces.iter().map(moved).sum()
    }

    /// The part between two shares of the movement.
    fn window(&self, shares: [f64; 2]) -> Vec<Piece> {
        let run = &self.all();
        let piece = |(i, &Piece { stretch, .. }): (usize, &Piece)| {
            let at = |share: f64| {
                self.movement[stretch].partition_point(|&moved| {
                    moved < share * self.moved(run) - self.moved(&run[..i])
                })
            };
            Piece { stretch, samples: at(shares[0])..at(shares[1]) }
        };
        run.iter().enumerate().map(piece).filter(|piece| piece.samples.len() > 1).collect()
    }

    fn part(&self, pieces: &[Piece]) -> Binned {
        let slice =
            |piece: &Piece| self.record.stretches[piece.stretch].slice(piece.samples.clone());
        searched_part(&self.record.on(pieces.iter().map(slice).collect()))
    }

    /// The cuts that a law leads to: the `first`, or else the best of a contest.
    fn grown(&self, seed: &Contest, mut first: Option<Entry>) -> Result<Vec<Cut>> {
        let (mut cuts, mut seen, mut latest) = (Vec::new(), Vec::new(), None);
        for _ in 0..ROUNDS {
            let Some(best) =
                first.take().or_else(|| latest.as_ref().unwrap_or(seed).best(None).cloned())
            else {
                break;
            };
            let Some(all) = pieces(self.record, best.fit(), seed.progress)? else { break };
            let mut options = [MINOR, 1.0]
                .map(|share| self.largest(&all, share, best.fit().law.states()))
                .to_vec();
            options.dedup();
            // The run's own law on all of it is what the cuts compete with.
            options.retain(|kept| !(std::ptr::eq(seed, self.contest) && *kept == self.all()));
            options.retain(|kept| !seen.contains(kept) && !kept.is_empty());
            let mut outcomes = Vec::new();
            for kept in options {
                let mut contest = seed.on(self.part(&self.trimmed(&kept)), [best.law()])?;
                contest.explore(best.orders())?;
                if let Some(cut) = self.cut(&kept, &mut contest)? {
                    outcomes.extend((!cut.kicks.is_empty()).then_some((cut.loss, contest)));
                    cuts.push(cut);
                }
                seen.push(kept);
            }
            let Some((_, next)) = outcomes.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)) else {
                break;
            };
            latest = Some(next);
        }
        Ok(cuts)
    }

    /// The pieces that have this `share` of the size of the largest. Any law with so many `states` passes through a brief one.
    fn largest(&self, all: &[Piece], share: f64, states: usize) -> Vec<Piece> {
        let size = |piece: &Piece| {
            (piece.samples.len() as f64 * self.moved(std::slice::from_ref(piece))).sqrt()
        };
        let most = all.iter().map(size).fold(0.0, f64::max);
        all.iter()
            .filter(|piece| {
                size(piece) >= share * most
                    && piece.samples.len() * self.record.fields.len() >= LEAST_FREEDOM * states
            })
            .cloned()
            .collect()
    }

    /// The samples in a typical bin.
    fn bin(&self) -> usize {
        (self.record.samples() * self.record.fields.len() / self.record.rows()).max(1)
    }

    /// The pieces without the bin at each new end, in which the law may have ceased.
    fn trimmed(&self, kept: &[Piece]) -> Vec<Piece> {
        let trimmed = |Piece { stretch, samples: Range { start, end } }: Piece| {
            let margin = |is_new: bool| if is_new { self.bin().min((end - start) / 4) } else { 0 };
            Piece {
                stretch,
                samples: start + margin(start > 0)
                    ..end - margin(end < self.record.stretches[stretch].times.len()),
            }
        };
        kept.iter().cloned().map(trimmed).collect()
    }

    /// What lies around the pieces that are `kept`, in each stretch. Between two that touch, it has no samples.
    fn gaps(&self, kept: &[Piece]) -> Vec<Piece> {
        let mut gaps = Vec::new();
        for (stretch, given) in self.record.stretches.iter().enumerate() {
            let own = kept.iter().filter(|piece| piece.stretch == stretch);
            let starts = std::iter::once(0).chain(own.clone().map(|piece| piece.samples.end));
            let all = starts.zip(own.map(|piece| piece.samples.start).chain([given.times.len()]));
            let real = all.filter(|&(start, end)| end > 0 && start < given.times.len());
            gaps.extend(real.map(|(start, end)| Piece { stretch, samples: start..end }));
        }
        gaps
    }

    /// Whether each field stays within its noise, or within a minor share of its spread.
    fn rests(&self, Piece { stretch, samples }: &Piece) -> bool {
        samples.len() > 1
            && self.record.fields.iter().zip(&self.record.spreads).all(|(&variable, spread)| {
                let Extent { min, max, .. } =
                    Extent::of(&self.record.stretches[*stretch].values[variable][samples.clone()]);
                max - min
                    < (2.0 * OUTLYING * self.record.noise[variable].variance.sqrt())
                        .max(MINOR * spread)
            })
    }

    /// The cut that keeps some pieces, whose `contest` has their law, unless that has no solution.
    fn cut(&self, kept: &[Piece], contest: &mut Contest) -> Result<Option<Cut>> {
        let ladder = contest.examine_best(None)?.map(|found| contest.ladder(found)).transpose()?;
        let Some(solved) = ladder
            .as_ref()
            .map(|ladder| &ladder.solved)
            .filter(|solved| solved.fit.is_some() && !solved.support.is_empty())
        else {
            return Ok(None);
        };
        let gaps = self.gaps(kept);
        let is_moment = |gap: &Piece| gap.samples.len() as f64 <= MOMENT * self.bin() as f64;
        let moving: Vec<_> =
            gaps.iter().filter(|gap| !is_moment(gap) && !self.rests(gap)).cloned().collect();
        let share = |size: fn(&Self, &[Piece]) -> f64| {
            size(self, &moving) / (size(self, &moving) + size(self, kept))
        };
        let left = share(Self::samples).max(share(Self::moved));
        // Events of one kind are likely to repeat, so each further one costs less, unless so little moves that they would draw it.
        // A law that draws a rest at the start has a number for its end too, so that is hardly an event.
        let is_idle = |gap: &&Piece| (gap.stretch, gap.samples.start) == (0, 0) && self.rests(gap);
        let events = gaps.iter().filter(|gap| !is_idle(gap)).count() as f64;
        let number = typical_penalty(self.record.rows() as f64);
        let own = (1.0 - left) * self.yardstick.cost(&solved.squares)
            + solved.penalty
            + if events > 0.0 {
                number
                    * (1.0 + events.ln())
                        .max(events * (MISFIT_ROWS / self.moved(&self.all())).min(1.0))
            } else if gaps.is_empty() {
                0.0
            } else {
                CLOSE_GAP
            };
        let (mut rest, mut other) = (left * self.yardstick.cost(&[]), Cause::Unknown);
        if left > MINOR {
            let there = contest.on(self.part(&self.trimmed(&moving)), [])?;
            let again = there
                .solve((&solved.support, &solved.law), (&Path::through(&there.record), None))?;
            // The longer stretch wins a tie.
            let cost = left * self.yardstick.cost(&again.squares)
                + number * (again.law.values().len() as f64 + share(Self::samples));
            if cost < rest
                && (0..again.law.orders.len()).all(|field| {
                    self.yardstick.excess(&again, field)
                        < SUBSTANTIAL + self.yardstick.excess(solved, field)
                })
            {
                (rest, other) = (cost, Cause::OtherLaw(there.texts(&again.support, &again.law)));
            }
        }
        let kick = |gap: &Piece| {
            let t = &self.record.stretches[gap.stretch].times;
            let [from, to] =
                [gap.samples.start.saturating_sub(1 + self.bin()), gap.samples.end + self.bin()];
            let is_inner = gap.samples.start > 0 && gap.samples.end < t.len();
            let cause = match gap {
                _ if is_moment(gap) && is_inner => Cause::Abrupt,
                _ if moving.contains(gap) => other.clone(),
                _ if self.rests(gap) => Cause::Rest,
                _ => Cause::Unknown,
            };
            Kick {
                record: self.record.stretches[0].trajectory,
                times: t[from]..t[to.min(t.len() - 1)],
                cause,
            }
        };
        debug!(
            "On {:.0}% of the record, at a loss of {:.0}: {}",
            100.0 * (1.0 - left),
            own + rest,
            contest.texts(&solved.support, &solved.law).join("; ")
        );
        Ok(Some(Cut { kicks: gaps.iter().map(kick).collect(), left, loss: own + rest }))
    }
}
