//! How far the search looks.

/// The best few of a quick ranking that get a full trial: additions, rivals, or the simplest terms.
/// Such rankings err only among near twins, of which a polynomial library has about this many.
pub(crate) const SHORTLIST: usize = 6;
/// Supports of each size that a beam keeps: the near twins of any two of their terms.
pub(super) const WIDTH: usize = SHORTLIST * SHORTLIST;
/// The proposals of each beam from which a descent starts: the best, and one in case it misleads.
pub(super) const DESCENTS: usize = 2;
/// A rival that fits as well counts if it has at most this many more terms. With more, almost any
/// term can be paraphrased.
pub(crate) const MOST_EXTRA: usize = 2;
/// The largest support that a beam grows. Descents may go on from there, but only drop and add terms:
/// swaps cost the fourth power of the size, and a search for substitutes the fifth.
pub(super) const DEPTH: usize = 20;
/// No support grows past this, and a larger one gets no rivals. No descent makes more moves: on
/// degenerate data it could wander among equivalent supports for a very long time.
pub(super) const MOST_TERMS: usize = 64;
