//! One pass over a series, which compares each frame with the first and decodes as little as it can.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;
use wsindy_model::Result;

use super::{
    piece::{Piece, Site},
    series::Frame,
};
use crate::limits::MAX_COMPONENTS;

/// An array of the first frame, through all frames.
pub(super) struct Course {
    pub name: String,
    pub site: Site,
    /// For each component, whether it is ever not zero.
    is_used: Vec<AtomicBool>,
    changes: AtomicBool,
}

impl Course {
    pub fn components(&self) -> usize {
        self.is_used.len()
    }

    pub fn changes(&self) -> bool {
        self.changes.load(Relaxed)
    }

    pub fn is_zero(&self, component: usize) -> bool {
        !self.is_used[component].load(Relaxed)
    }

    /// `first` is the same piece in the first frame, if it had one.
    fn follow(&self, piece: &Piece, first: Option<&Piece>) -> Result<()> {
        let Some(array) = piece.array(&self.name, self.site) else { return Ok(()) };
        let before = first.and_then(|first| Some((first, first.array(&self.name, self.site)?)));
        let is_known = self.changes() && self.is_used.iter().all(|is_used| is_used.load(Relaxed));
        let is_copy = before.is_some_and(|(first, before)| {
            !std::ptr::eq(first, piece) && before.values.has_source_of(&array.values)
        });
        if is_known || is_copy {
            return Ok(());
        }
        let values = piece.values(array)?;
        for (component, is_used) in self.is_used.iter().enumerate() {
            let mut own = values.iter().skip(component).step_by(array.components);
            is_used.fetch_or(own.any(|&x| x != 0.0), Relaxed);
        }
        if !self.changes() {
            let before = before.map(|(first, before)| first.values(before)).transpose()?;
            let bits = |values: Vec<f64>| values.into_iter().map(f64::to_bits);
            self.changes
                .fetch_or(before.is_none_or(|before| bits(before).ne(bits(values))), Relaxed);
        }
        Ok(())
    }
}

/// What one frame showed.
pub(super) struct Seen {
    pub time: Option<f64>,
    /// Whether its points, and its cells, are those of the first frame.
    pub is_same: [bool; 2],
    /// The components that it has of each course, or none.
    pub components: Vec<usize>,
    pub counts: [usize; 2],
}

pub(super) struct Survey {
    /// The first frame.
    pub first: Vec<Piece>,
    pub courses: Vec<Course>,
    pub frames: Vec<Seen>,
}

impl Survey {
    pub fn new(frames: &[Frame]) -> Result<Self> {
        let (first, mut courses) = (frames[0].pieces()?, Vec::<Course>::new());
        for array in first.iter().flat_map(|piece| &piece.arrays) {
            let is_new =
                courses.iter().all(|old| (&old.name, old.site) != (&array.name, array.site));
            if is_new && array.components <= MAX_COMPONENTS {
                let is_used = (0..array.components).map(|_| false.into()).collect();
                let (name, site) = (array.name.clone(), array.site);
                courses.push(Course { name, site, is_used, changes: false.into() });
            }
        }
        let mut survey = Self { first, courses, frames: Vec::new() };
        let start = survey.see(&survey.first);
        let later: Vec<_> =
            frames[1..].par_iter().map(|frame| survey.see(&frame.pieces()?)).collect();
        // In order, so that the error is that of the first bad frame on any number of threads.
        survey.frames = [start].into_iter().chain(later).collect::<Result<_>>()?;
        Ok(survey)
    }

    fn see(&self, pieces: &[Piece]) -> Result<Seen> {
        let mut is_same = [pieces.len() == self.first.len(); 2];
        for (index, piece) in pieces.iter().enumerate() {
            let first = self.first.get(index);
            self.courses.iter().try_for_each(|course| course.follow(piece, first))?;
            if let Some(first) = first {
                is_same[0] = is_same[0] && piece.has_points_of(first)?;
                is_same[1] = is_same[1]
                    && is_same[0]
                    && (!piece.has_cell_data() || piece.has_cells_of(first)?);
            }
        }
        let components = |course: &Course| {
            let mut arrays =
                pieces.iter().filter_map(|piece| piece.array(&course.name, course.site));
            arrays.next().map_or(0, |array| array.components)
        };
        let total =
            |site| pieces.iter().map(|piece| piece.count(site)).fold(0, usize::saturating_add);
        Ok(Seen {
            time: pieces.iter().find_map(|piece| piece.time),
            is_same,
            components: self.courses.iter().map(components).collect(),
            counts: [Site::Points, Site::Cells].map(total),
        })
    }
}
