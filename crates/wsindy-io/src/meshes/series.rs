//! The frames of one run, and where each is found.

use std::path::PathBuf;

use wsindy_model::Result;

use super::{piece::Piece, vtk};
use crate::{Entry, fault::damaged, limits::check_frames};

#[derive(Clone, Debug)]
pub(super) enum Source {
    /// A VTK file, and what errors call it.
    File(PathBuf, String),
    Piece(Piece),
}

#[derive(Clone, Debug)]
pub(super) struct Frame {
    /// The time that an index gives.
    pub time: Option<f64>,
    /// The number in its file's name, if no index lists it.
    pub number: Option<f64>,
    pub sources: Vec<Source>,
}

impl Frame {
    /// Its pieces that have arrays. A mesh that was written anew for each field is one piece.
    pub fn pieces(&self) -> Result<Vec<Piece>> {
        let mut all = Vec::<Piece>::new();
        for source in &self.sources {
            let pieces = match source {
                Source::Piece(piece) => vec![piece.clone()],
                Source::File(path, name) if name.is_empty() => vtk::pieces(path)?,
                Source::File(path, name) => {
                    let pieces = vtk::pieces(path).map_err(|error| error.about(name))?;
                    pieces.into_iter().map(|piece| piece.labelled(name)).collect()
                }
            };
            'pieces: for piece in pieces {
                let (last, name) =
                    (all.len().wrapping_sub(1), piece.arrays.first().map(|a| (&a.name, a.site)));
                for (index, other) in all.iter_mut().enumerate() {
                    // Parts have the same arrays, and are too many to compare in pairs. A frame
                    // that a restart wrote again follows its copy.
                    let is_part = index != last
                        && name.is_some_and(|(name, site)| other.array(name, site).is_some());
                    if is_part || other.counts != piece.counts {
                        continue;
                    }
                    if piece.has_points_of(other)?
                        && (!piece.has_cell_data() || piece.has_cells_of(other)?)
                    {
                        other.arrays.extend(piece.arrays);
                        other.skipped.extend(piece.skipped);
                        continue 'pieces;
                    }
                }
                all.push(piece);
            }
        }
        all.retain(|piece| piece.arrays.len() + piece.skipped.len() > 0);
        Ok(all)
    }

    /// What errors call it.
    pub fn name(&self) -> &str {
        match &self.sources[0] {
            Source::File(_, name) => name,
            Source::Piece(piece) => &piece.label,
        }
    }
}

/// A mesh with its arrays, at one moment or at many.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    /// There is at least one.
    pub(super) frames: Vec<Frame>,
    /// Whether it is the file of one frame, and no index.
    pub(super) is_loose: bool,
    /// What it holds, once that is [listed](Self::list).
    pub entries: Vec<Entry>,
}

impl Series {
    /// The sources in an index. Those of one time are the parts of a frame.
    pub(super) fn listed(mut sources: Vec<(Option<f64>, Source)>) -> Result<Self> {
        check_frames(sources.len())?;
        if sources.is_empty() {
            return Err(damaged("it lists no frame"));
        }
        sources.sort_by(|a, b| a.0.unwrap_or(0.0).total_cmp(&b.0.unwrap_or(0.0)));
        let frame = |same: &[(Option<f64>, Source)]| Frame {
            time: same[0].0,
            number: None,
            sources: same.iter().map(|(_, source)| source.clone()).collect(),
        };
        Ok(Self {
            frames: sources.chunk_by(|a, b| a.0 == b.0).map(frame).collect(),
            is_loose: false,
            entries: Vec::new(),
        })
    }

    /// Lists the arrays of the first frame, each with its points or cells, its components, and the frames.
    pub(super) fn list(&mut self) -> Result<()> {
        let (pieces, entries) = (self.frames[0].pieces()?, &mut self.entries);
        for piece in &pieces {
            let arrays = piece.arrays.iter().map(|array| {
                let holders =
                    pieces.iter().filter(|other| other.array(&array.name, array.site).is_some());
                let count = holders
                    .fold(0, |all: usize, other| all.saturating_add(other.count(array.site)));
                let more = [array.components, self.frames.len()].into_iter().filter(|&n| n > 1);
                let shape = [count].into_iter().chain(more).collect();
                Entry::new(&array.name, Some(shape), &format!("on {}", array.site.name()), None)
            });
            let skipped = piece.skipped.iter().map(|(name, why)| Entry::new(name, None, why, None));
            for entry in arrays.chain(skipped) {
                if !entries.contains(&entry) {
                    entries.push(entry);
                }
            }
        }
        Ok(())
    }
}
