//! How far the search looks.

/// The best few of a quick ranking that get a full trial: additions, rivals, or the simplest terms.
/// Such rankings err only among near twins, of which a polynomial library has about this many.
pub const SHORTLIST: usize = 6;
/// Supports of each size that a beam keeps: the near twins of any two of their terms.
pub const WIDTH: usize = SHORTLIST * SHORTLIST;
/// The proposals of each beam from which a descent starts: the best, and one in case it misleads.
pub const DESCENTS: usize = 2;
/// A rival that fits as well counts if it has at most this many more terms. With more, almost any
/// term can be paraphrased.
pub const MOST_EXTRA: usize = 2;
/// The largest support that a beam grows. Descents may go on from there, but only drop and add terms:
/// swaps cost the fourth power of the size, and a search for substitutes the fifth.
pub const DEPTH: usize = 20;
/// No support grows past this, and a larger one gets no rivals. No descent makes more moves: on
/// degenerate data it could wander among equivalent supports for a very long time.
pub const MOST_TERMS: usize = 64;

/// The most candidates over all equations. A whitening then costs about what its band does, even
/// in a joint fit.
const MOST_CANDIDATES: usize = 300;

/// The fewest of one equation, which hold the largest support that a beam grows, and some rivals.
const LEAST_CANDIDATES: usize = DEPTH + 2 * SHORTLIST;

/// The most candidates that each of so many equations keeps.
pub fn shortlist_length(equations: usize) -> usize {
    (MOST_CANDIDATES / equations.max(1)).max(LEAST_CANDIDATES)
}
