//! Picks the cheapest of direct summation, block moments and the FFT for an axis.

use serde::{Deserialize, Serialize};
use wsindy_survey::fast_length;

use super::blocks::{Blocks, LENGTHS, MOMENTS};
use crate::stencils::Stencils;

/// How the weak derivatives along an axis are summed. The FFT and direct sums agree to rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Convolution {
    /// The cheapest way for each axis. Wide test functions may be summed in time through the
    /// moments of blocks of samples, which reproduce them to 1e-10.
    #[default]
    Auto,
    /// By FFT over the full axis, where it is evenly spaced and in memory.
    Fft,
    /// By summation at the query points alone.
    Direct,
}

wsindy_model::named_choices!(Convolution: Auto = "auto", Fft = "fft", Direct = "direct");

// Costs in vectorised multiply-adds, from the `roofline` benchmark.
/// One horizontal sum and its bookkeeping.
const PER_ROW: f64 = 40.0;
/// One of the `L log₂ L` units of a real transform, with its copies and products.
const PER_BUTTERFLY: f64 = 13.0;
/// One product in the projection of a window on the blocks' polynomials.
const PER_PROJECTION: f64 = 2.0;

/// An axis on which `inputs` lines give `outputs` weak derivatives.
pub(super) struct Work<'a> {
    pub stencils: &'a Stencils,
    pub inputs: usize,
    pub outputs: usize,
}

impl Work<'_> {
    /// The cost of direct summation, through the moments of blocks if they have a length.
    fn direct(&self, block: Option<usize>) -> f64 {
        let (entries, rows) = (self.stencils.entries() as f64, self.stencils.rows() as f64);
        let (moments, share) = block.map_or((0, 1.0), |length| {
            (self.inputs * MOMENTS / 2 * self.stencils.points(), MOMENTS as f64 / length as f64)
        });
        moments as f64 + self.outputs as f64 * (share * entries + PER_ROW * rows)
    }

    /// The length of blocks whose moments are accurate and repay their planning on so many `lines`.
    pub(super) fn block_length(&self, choice: Convolution, lines: usize) -> Option<usize> {
        let stencils = self.stencils;
        if choice != Convolution::Auto || !stencils.is_shifted() {
            return None;
        }
        let pays = |&length: &usize| {
            let weights = stencils.rows().min(length) * stencils.span(0).len() * stencils.orders();
            let planning = PER_PROJECTION * (weights * MOMENTS) as f64 / lines as f64;
            self.direct(Some(length)) + planning < self.direct(None)
        };
        LENGTHS.into_iter().filter(pays).find(|&length| Blocks::suit(stencils, length))
    }

    /// Whether to use the FFT, where direct sums would go through blocks of this length.
    pub(super) fn prefers_fft(&self, choice: Convolution, block: Option<usize>) -> bool {
        let length = fast_length(self.stencils.points()) as f64;
        let fft = (self.inputs + self.outputs) as f64 * PER_BUTTERFLY * length * length.log2();
        self.stencils.is_shifted()
            && match choice {
                Convolution::Auto => fft < self.direct(block),
                Convolution::Fft => true,
                Convolution::Direct => false,
            }
    }
}
