//! Picks the cheaper of direct summation and the FFT for an axis.

use serde::{Deserialize, Serialize};

use super::fft::fast_length;
use crate::Stencils;

/// How the weak derivatives along an axis are summed. All ways agree to rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Convolution {
    /// The cheaper way for each axis.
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

/// Whether to use the FFT for an axis on which `inputs` lines give `outputs` weak derivatives.
pub(super) fn prefers_fft(
    choice: Convolution,
    stencils: &Stencils,
    inputs: usize,
    outputs: usize,
) -> bool {
    let length = fast_length(stencils.points()) as f64;
    let direct = outputs as f64 * (stencils.entries() as f64 + PER_ROW * stencils.rows() as f64);
    let fft = (inputs + outputs) as f64 * PER_BUTTERFLY * length * length.log2();
    stencils.is_shifted()
        && match choice {
            Convolution::Auto => fft < direct,
            Convolution::Fft => true,
            Convolution::Direct => false,
        }
}
