//! The files of OpenFOAM's `probes` function.
//!
//! A comment `# Probe 0 (x y z)` gives each place; older versions have a comment for each of x, y
//! and z. A row has the time and then each probe's value, with a vector or a tensor in brackets. A
//! probe outside the mesh has -1e300, or no value at all.

use wsindy_model::Result;

use super::instruments::cell;
use crate::{
    ReadOptions,
    limits::MAX_COMPONENTS,
    naming::listed,
    table::{Builder, Table},
    text::lines::{Line, Lines},
};

const AXES: [&str; 3] = ["x", "y", "z"];
/// `-VGREAT` in double and in single precision.
const NOT_FOUND: [&str; 2] = ["-1e+300", "-1e+37"];

pub(super) fn recognise(sample: &[Line]) -> bool {
    place(&sample[0].1).is_some() || old_places(sample).is_some()
}

fn numbers(text: &str) -> Option<Vec<f64>> {
    text.split_whitespace().map(|word| word.parse().ok()).collect()
}

fn place(line: &str) -> Option<[f64; 3]> {
    numbers(line.strip_prefix("# Probe ")?.split_once('(')?.1.split_once(')')?.0)?.try_into().ok()
}

fn old_places(sample: &[Line]) -> Option<Vec<[f64; 3]>> {
    let after = |row: usize, word| sample.get(row)?.1.strip_prefix('#')?.trim().strip_prefix(word);
    after(3, "Time")?;
    let [x, y, z] = [0, 1, 2].map(|axis| numbers(after(axis, AXES[axis])?));
    Some(x?.into_iter().zip(y?).zip(z?).map(|((x, y), z)| [x, y, z]).collect())
}

pub(super) fn read(lines: &mut Lines, options: &ReadOptions) -> Result<Table> {
    let mut places = old_places(lines.sample()).unwrap_or_default();
    let mut inside = Vec::new();
    let mut reader = None;
    while let Some((number, line)) = lines.next()? {
        if line.starts_with('#') {
            if reader.is_none() {
                places.extend(place(&line));
                inside.extend(place(&line).filter(|_| !line.contains("Not Found")));
            }
            continue;
        }
        let words = line
            .split(|c: char| c.is_whitespace() || "()".contains(c))
            .filter(|word| !word.is_empty());
        let words: Vec<_> =
            words.map(|word| if NOT_FOUND.contains(&word) { "NaN" } else { word }).collect();
        let reader = match &mut reader {
            Some(reader) => reader,
            None => {
                let first = line.split(['(', ')']).nth(1);
                let components = first.map_or(1, |values| values.split_whitespace().count());
                if words.len() == 1 + components * inside.len() {
                    places = std::mem::take(&mut inside);
                }
                reader.insert(Reader::new(&places, components)?)
            }
        };
        reader.push(number, &words, &places)?;
    }
    let Reader { builder, fields, axes, .. } =
        reader.map_or_else(|| Reader::new(&places, 1), Ok)?;
    let mut table = builder.finish(options)?;
    table.declare_space(&axes.iter().map(|&axis| AXES[axis]).collect::<Vec<_>>());
    // A case in two dimensions still has three components.
    let constant = if options.fields.is_empty() && options.inputs.is_empty() {
        table.drop_constant(&fields)
    } else {
        Vec::new()
    };
    if !constant.is_empty() {
        table.warn(format!("{} never changes, and is left out", listed(constant)));
    }
    Ok(table)
}

struct Reader {
    builder: Builder,
    fields: Vec<String>,
    /// The axes along which the probes make a grid, if they do.
    axes: Vec<usize>,
    components: usize,
}

impl Reader {
    fn new(places: &[[f64; 3]], components: usize) -> Result<Self> {
        let endings: Vec<String> = match components {
            1 => vec![String::new()],
            3 => AXES.map(String::from).into(),
            6 => ["xx", "xy", "xz", "yy", "yz", "zz"].map(String::from).into(),
            _ => (1..=components).map(|number| format!("c{number}")).collect(),
        };
        let axes = grid_axes(places);
        let stems: Vec<_> = match places.len() {
            probes if probes > 1 && axes.is_empty() => {
                (1..=probes).map(|number| format!("u{number}")).collect()
            }
            _ => vec!["u".into()],
        };
        let fields: Vec<_> = stems
            .iter()
            .flat_map(|stem| endings.iter().map(move |end| format!("{stem}{end}")))
            .collect();
        let coordinates =
            ["t"].into_iter().chain(axes.iter().map(|&axis| AXES[axis])).map(String::from);
        let builder = Builder::headed(coordinates.chain(fields.clone()).collect(), Vec::new())?;
        Ok(Self { builder, fields, axes, components })
    }

    fn push(&mut self, number: usize, words: &[&str], places: &[[f64; 3]]) -> Result<()> {
        if self.axes.is_empty() {
            return self.builder.push(number, words);
        }
        let mut values = words.iter().skip(1).map(|&word| word.to_owned());
        for place in places {
            let mut row: Vec<_> = words.first().map(|&time| time.to_owned()).into_iter().collect();
            row.extend(self.axes.iter().map(|&axis| cell(place[axis])));
            row.extend(values.by_ref().take(self.components));
            self.builder.push(number, &row)?;
        }
        Ok(())
    }
}

/// The axes along which the probes vary, if they are many and fill a grid.
fn grid_axes(places: &[[f64; 3]]) -> Vec<usize> {
    let lengths = [0, 1, 2].map(|axis| {
        let mut coordinates: Vec<_> = places.iter().map(|place| place[axis]).collect();
        coordinates.sort_by(f64::total_cmp);
        coordinates.dedup();
        coordinates.len()
    });
    let is_grid =
        places.len() > MAX_COMPONENTS && lengths.iter().product::<usize>() == places.len();
    (0..3).filter(|&axis| is_grid && lengths[axis] > 1).collect()
}
