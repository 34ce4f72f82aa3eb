//! The weak form as its definition reads: the slow twin that tests hold the fast paths to.

use faer::Mat;
use ndarray::{ArrayD, Dimension, indices};

use crate::{atom::Column, stencils::Stencils};

/// Every column at every query, summed point by point.
pub fn naive_sums(stencils: &[Stencils], columns: &[Column], arrays: &[ArrayD<f64>]) -> Mat<f64> {
    let queries: Vec<_> =
        indices(stencils.iter().map(Stencils::rows).collect::<Vec<_>>()).into_iter().collect();
    Mat::from_fn(queries.len(), columns.len(), |k, j| {
        let (query, Column { atom, derivative }) = (queries[k].slice(), &columns[j]);
        let spans: Vec<_> = stencils.iter().zip(query).map(|(s, &row)| s.span(row)).collect();
        let mut sum = 0.0;
        for offset in indices(spans.iter().map(|span| span.len()).collect::<Vec<_>>()) {
            let at: Vec<_> =
                spans.iter().zip(offset.slice()).map(|(span, i)| span.start + i).collect();
            let u: Vec<_> = arrays.iter().map(|array| array[at.as_slice()]).collect();
            let weight =
                |a: usize| stencils[a].weights(derivative[a] as usize, query[a])[offset[a]];
            sum += (0..stencils.len()).map(weight).product::<f64>() * atom.evaluate(&u);
        }
        sum
    })
}
