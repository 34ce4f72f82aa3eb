//! A banded matrix for each derivative order: the weak derivatives along one axis.

use std::{borrow::Cow, ops::Range, sync::Arc};

/// The widest SIMD vector, in f64s. Kernels may read this far past a window.
pub(crate) const LANES: usize = 8;

#[derive(Clone, Debug)]
struct Row {
    span: Range<usize>,
    /// Where the row's weights start in each order's storage. Rows of one shape share them.
    offset: usize,
}

/// One row for each query on an axis. Spans start and end in rising order.
#[derive(Clone, Debug)]
pub struct Stencils {
    points: usize,
    rows: Vec<Row>,
    /// For each order, the distinct shapes with `margin` zeros between them, so that neighbouring
    /// rows can run over the same samples in one kernel. Clones share them.
    weights: Arc<Vec<Vec<f64>>>,
    margin: usize,
    /// The offset of the shape that all rows have, or most of them.
    usual: Option<usize>,
    shifted: bool,
}

impl Stencils {
    /// One shape, `weights[order]`, placed at each of `starts`.
    pub(crate) fn shifted(points: usize, starts: &[usize], weights: &[Vec<f64>]) -> Self {
        let length = weights[0].len();
        let mut stencils = Self::empty(points, weights.len(), length);
        let offset = stencils.store(0, length, weights);
        stencils.usual = Some(offset);
        stencils.shifted = !starts.is_empty();
        stencils.rows = starts.iter().map(|&s| Row { span: s..s + length, offset }).collect();
        stencils
    }

    /// A start and the number of one of the `shapes`, `shape[order]`, for each row.
    pub(crate) fn shared(points: usize, shapes: &[Vec<Vec<f64>>], rows: &[(usize, usize)]) -> Self {
        let longest = shapes.iter().map(|shape| shape[0].len()).max().unwrap_or(0);
        let mut stencils = Self::empty(points, shapes.first().map_or(1, Vec::len), longest);
        let offsets: Vec<_> = shapes.iter().map(|w| stencils.store(0, w[0].len(), w)).collect();
        let row = |&(start, shape): &(usize, usize)| Row {
            span: start..start + shapes[shape][0].len(),
            offset: offsets[shape],
        };
        Self { rows: rows.iter().map(row).collect(), ..stencils }
    }

    /// A start and `weights[order]` for each row. All that are borrowed must be the same shape.
    pub(crate) fn distinct(
        points: usize,
        orders: usize,
        rows: Vec<(usize, Cow<[Vec<f64>]>)>,
    ) -> Self {
        let mut spans: Vec<_> = rows.iter().map(|(start, w)| *start..start + w[0].len()).collect();
        for k in 1..spans.len() {
            spans[k].end = spans[k].end.max(spans[k - 1].end);
        }
        for k in (1..spans.len()).rev() {
            spans[k - 1].start = spans[k - 1].start.min(spans[k].start);
        }
        let longest = spans.iter().map(Range::len).max().unwrap_or(0);
        // The rows of a kernel seldom lie over half a window apart, and every row pays for a margin.
        let mut stencils = Self::empty(points, orders, longest / 2);
        let is_usual = |weights: &Cow<[Vec<f64>]>, span: &Range<usize>| {
            matches!(weights, Cow::Borrowed(_)) && weights[0].len() == span.len()
        };
        let own = rows.iter().zip(&spans).filter(|((_, weights), span)| !is_usual(weights, span));
        let size = (own.count() + 1) * (longest + stencils.margin);
        Arc::make_mut(&mut stencils.weights).iter_mut().for_each(|all| all.reserve_exact(size));
        for ((start, weights), span) in rows.into_iter().zip(spans) {
            let is_usual = is_usual(&weights, &span);
            let known = stencils.usual.filter(|_| is_usual);
            let offset =
                known.unwrap_or_else(|| stencils.store(start - span.start, span.len(), &weights));
            stencils.usual = if is_usual { Some(offset) } else { stencils.usual };
            stencils.rows.push(Row { span, offset });
        }
        stencils
    }

    /// Plain sums over `spans`, as order 0.
    pub(crate) fn sums(points: usize, spans: Vec<Range<usize>>) -> Self {
        let mut stencils = Self::empty(points, 1, 0);
        let mut offsets = std::collections::HashMap::new();
        for span in spans {
            let store = || stencils.store(0, span.len(), &[vec![1.0; span.len()]]);
            let offset = *offsets.entry(span.len()).or_insert_with(store);
            stencils.rows.push(Row { span, offset });
        }
        stencils
    }

    fn empty(points: usize, orders: usize, overhang: usize) -> Self {
        let margin = overhang + 2 * LANES;
        Self {
            points,
            rows: Vec::new(),
            weights: Arc::new(vec![vec![0.0; margin]; orders]),
            margin,
            usual: None,
            shifted: false,
        }
    }

    fn store(&mut self, lead: usize, length: usize, weights: &[Vec<f64>]) -> usize {
        let offset = self.weights[0].len();
        for (stored, weights) in Arc::make_mut(&mut self.weights).iter_mut().zip(weights) {
            stored.resize(offset + length + self.margin, 0.0);
            stored[offset + lead..][..weights.len()].copy_from_slice(weights);
        }
        offset
    }

    /// The number of samples on the axis.
    pub fn points(&self) -> usize {
        self.points
    }

    /// The number of queries.
    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// The samples under a row.
    #[inline]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.rows[row].span.clone()
    }

    /// The weights of a row over its span.
    pub fn weights(&self, order: usize, row: usize) -> &[f64] {
        self.padded(order, row, self.span(row))
    }

    /// The sum of each row's weights.
    pub(crate) fn row_sums(&self, order: usize) -> Vec<f64> {
        let sum = |row| self.weights(order, row).iter().sum();
        if self.shifted { vec![sum(0); self.rows()] } else { (0..self.rows()).map(sum).collect() }
    }

    /// The weights of a row over `samples`, which may overhang its span by the margin.
    #[inline]
    pub(crate) fn padded(&self, order: usize, row: usize, samples: Range<usize>) -> &[f64] {
        let Row { span, offset } = &self.rows[row];
        &self.weights[order][offset + samples.start - span.start..][..samples.len()]
    }

    /// `length` weights, of which the first `lead` are the zeros before a row.
    pub(crate) fn with_lead(&self, order: usize, row: usize, lead: usize, length: usize) -> &[f64] {
        &self.weights[order][self.rows[row].offset - lead..][..length]
    }

    /// The union of the rows' spans, if each row can be padded to it and rounded out to vectors.
    #[inline]
    pub(crate) fn joint_span(&self, rows: Range<usize>) -> Option<Range<usize>> {
        let (first, last) = (&self.rows[rows.start].span, &self.rows[rows.end - 1].span);
        let overhang = (last.start - first.start).max(last.end - first.end);
        (overhang + LANES <= self.margin).then_some(first.start..last.end)
    }

    /// The rows that touch `samples`.
    pub(crate) fn touching(&self, samples: &Range<usize>) -> Range<usize> {
        let first = self.rows.partition_point(|row| row.span.end <= samples.start);
        first..self.rows.partition_point(|row| row.span.start < samples.end).max(first)
    }

    /// Whether all rows are shifts of one shape, so that they are samples of one convolution.
    pub(crate) fn is_shifted(&self) -> bool {
        self.shifted
    }

    /// Whether a row has the shape that most rows share.
    pub(crate) fn is_usual(&self, row: usize) -> bool {
        self.usual == Some(self.rows[row].offset)
    }

    /// The number of derivative orders, from 0.
    pub fn orders(&self) -> usize {
        self.weights.len()
    }

    /// The number of stored weights in all rows of one order.
    pub(crate) fn entries(&self) -> usize {
        self.rows.iter().map(|row| row.span.len()).sum()
    }

    /// The number of samples under at least one of the `used` rows.
    pub fn covered(&self, used: impl Fn(usize) -> bool) -> usize {
        let mut end = 0;
        let spans = (0..self.rows()).filter(|&row| used(row)).map(|row| self.span(row));
        spans.map(|span| span.end - span.start.max(std::mem::replace(&mut end, span.end))).sum()
    }
}
