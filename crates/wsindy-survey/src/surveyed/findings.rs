//! What was found in the data, in words: the kind of noise, and what was set aside.

use std::f64::consts::TAU;

use serde_json::{Value, json};
use wsindy_model::significant;

use super::{Cause, Kick, Surveyed};
use crate::{
    noise::Colour,
    outliers::{Flaw, LISTED, SetAside},
    statistics::RESOLUTION,
};

impl Surveyed<'_> {
    /// The kind of each variable's noise, such as `white` or `correlated in t, rounded to 0.25`.
    pub fn noise_kinds(&self) -> Vec<String> {
        (0..self.noise.len()).map(|variable| self.noise_kind(variable)).collect()
    }

    fn noise_kind(&self, variable: usize) -> String {
        let noise = &self.noise[variable];
        let axes_where = |has: &dyn Fn(usize) -> bool| {
            let axes = self.names.axes().iter().enumerate().filter(|(axis, _)| has(*axis));
            axes.map(|(_, name)| name.as_str()).collect::<Vec<_>>().join(" and ")
        };
        let mut parts = Vec::new();
        let correlated = axes_where(&|axis| matches!(noise.colour(axis), Colour::Correlated(_)));
        let hidden = axes_where(&|axis| noise.colour(axis) == Colour::Hidden);
        if noise.step > 0.0 {
            parts.push(format!("rounded to {}", significant(noise.step * self.units[variable], 3)));
        } else if !correlated.is_empty() {
            parts.push(format!("correlated in {correlated}"));
        }
        if !hidden.is_empty() {
            let matters = noise.level.sigma > RESOLUTION * self.variance(variable).sqrt();
            let is_measured = noise.colour_is_seen() || (matters && !noise.is_under_its_bound());
            parts.push(match is_measured {
                true => format!("smoothed in {hidden}"),
                false => "clean, coarse or filtered data".into(),
            });
        }
        if parts.is_empty() {
            parts.push("white".into());
        }
        if noise.level.growth.is_some() {
            parts.push("growing with the signal".into());
        }
        let uneven = axes_where(&|axis| noise.profiles.iter().any(|p| !p.along(axis).is_empty()));
        if !uneven.is_empty() {
            parts.push(format!("varying with {uneven}"));
        }
        let runs = || noise.profiles.iter().map(|profile| profile.overall).enumerate();
        if runs().any(|(_, gain)| gain != noise.profiles[0].overall) {
            let worst = runs().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(run, _)| run);
            parts.push(format!("largest in trajectory {}", worst + 1));
        }
        parts.join(", ")
    }

    /// A sentence on each kind of sample or stretch that was set aside.
    pub fn set_aside_notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        let time = &self.names.axes()[self.names.space_dimensions()];
        for record in self.records.iter() {
            let run = match self.records.len() {
                1 => String::new(),
                _ => format!(" of trajectory {}", record.index + 1),
            };
            notes.extend(record.set_aside.iter().map(|found| self.flaw_note(found, &run)));
            notes.extend(record.hum.iter().map(|tone| {
                format!(
                    "Subtracted a hum of amplitude {} from {}{run}, at {} cycles per unit of {time}.",
                    significant(tone.phasor.norm(), 2),
                    self.names.variable_text(tone.variable),
                    significant(tone.frequency / TAU, 4)
                )
            }));
            let own = self.kicks.iter().filter(|kick| kick.record == record.index);
            let (kicks, stretches): (Vec<_>, Vec<_>) =
                own.partition(|kick| kick.cause == Cause::Abrupt);
            notes.extend(stretches.iter().map(|Kick { times, cause, .. }| {
                let [from, to] = [times.start, times.end].map(coordinate);
                format!("Set aside {time} = {from} to {to}{run}, where {}.", cause.clause())
            }));
            if !kicks.is_empty() {
                let times = kicks.iter().take(LISTED).map(|kick| coordinate(kick.time()));
                notes.push(format!(
                    "Set aside {}{run} at which the state changes abruptly, as at a push or a restart: near {time} = {}{}.",
                    counted(kicks.len(), "moment"),
                    times.collect::<Vec<_>>().join(", "),
                    if kicks.len() > LISTED { " and later" } else { "" }
                ));
            }
        }
        if notes.len() > 2 * LISTED {
            let more = notes.len() - LISTED;
            notes.truncate(LISTED);
            notes.push(format!(
                "There are {more} more such findings, under `set_aside` in the JSON."
            ));
        }
        if let Some(last) = notes.last_mut() {
            *last += " --keep-outliers turns this off.";
        }
        notes
    }

    fn flaw_note(&self, found: &SetAside, run: &str) -> String {
        let name = self.names.variable_text(found.variable);
        let bracketed = |parts: Vec<String>| match parts.len() {
            1 => parts.concat(),
            _ => format!("({})", parts.join(", ")),
        };
        let place = |place: &Vec<f64>| bracketed(place.iter().copied().map(coordinate).collect());
        let places = format!(
            "{} = {}",
            bracketed(self.names.axes().to_vec()),
            found.places.iter().map(place).collect::<Vec<_>>().join(", ")
        );
        match found.flaw {
            Flaw::Spike => {
                let more = if found.count > found.places.len() { " and more" } else { "" };
                format!(
                    "Set aside {} in {name}{run}, at {places}{more}.",
                    counted(found.count, "spike")
                )
            }
            Flaw::Stuck => {
                let values: Vec<_> = found.values.iter().map(|&u| significant(u, 4)).collect();
                format!(
                    "Set aside {} of {name}{run} stuck at {} (clipped or dropped out), from {places}.",
                    counted(found.count, "sample"),
                    values.join(" or ")
                )
            }
        }
    }

    /// All that was set aside, for programs. Trajectories count from 0.
    pub fn set_aside_record(&self) -> Value {
        let samples = self.records.iter().flat_map(|record| {
            record.set_aside.iter().map(|found| {
                json!({
                    "kind": if found.flaw == Flaw::Spike { "spike" } else { "stuck" },
                    "trajectory": record.index,
                    "field": self.names.fields()[found.variable],
                    "count": found.count,
                    "at": found.places,
                })
            })
        });
        let kicks = self.kicks.iter().map(|kick @ Kick { record, times, cause }| {
            let t = self.records[*record].samplings()[self.names.space_dimensions()].coordinates();
            match cause {
                Cause::Abrupt => {
                    json!({"kind": "kick", "trajectory": record, "count": 1, "at": [[kick.time()]]})
                }
                _ => json!({
                    "kind": "stretch",
                    "trajectory": record,
                    "count": t.iter().filter(|&&t| times.start < t && t < times.end).count(),
                    "at": [[times.start]],
                    "from": times.start,
                    "to": times.end,
                    "reason": cause.clause(),
                }),
            }
        });
        let hum = self.records.iter().flat_map(|record| {
            record.hum.iter().map(|tone| {
                json!({
                    "kind": "hum",
                    "trajectory": record.index,
                    "field": self.names.variables()[tone.variable],
                    "amplitude": tone.phasor.norm(),
                    "frequency": tone.frequency / TAU,
                })
            })
        });
        samples.chain(kicks).chain(hum).collect()
    }
}

impl Kick {
    /// The kick or the stretch of an entry of a model's `set_aside`, without its cause.
    pub fn from_finding(found: &Value) -> Option<Self> {
        let from = found["at"][0][0].as_f64()?;
        let to = if found["kind"] == "kick" { from } else { found["to"].as_f64()? };
        Some(Self::abrupt(found["trajectory"].as_u64()? as usize, from..to))
    }
}

impl Cause {
    /// What follows the word "where".
    fn clause(&self) -> String {
        match self {
            Self::Abrupt => "the state changes abruptly".into(),
            Self::Burst => "the samples jump away and back".into(),
            Self::Rest => "nothing moves".into(),
            Self::OtherLaw(equations) => format!("the law changes to {}", equations.join("; ")),
            Self::Unknown => "the law does not hold".into(),
        }
    }
}

fn coordinate(at: f64) -> String {
    significant(at, 6)
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
