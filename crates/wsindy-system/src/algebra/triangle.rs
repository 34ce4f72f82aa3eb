//! The triangular factor of some columns and a target, from which columns can be removed.

/// A unit column this close to the span of earlier ones depends on them.
pub(super) const DEPENDENT: f64 = 1e-12;

/// R of `[columns target]`, column-major, with one row for each column.
pub struct Triangle {
    /// The rising numbers of the columns. None depends on earlier ones.
    pub columns: Vec<usize>,
    values: Vec<f64>,
    height: usize,
}

impl Triangle {
    /// Triangulates a staircase: each column comes with its number and its non-zero top. So a
    /// Householder reflection touches only the rows down to its own column's step, which makes
    /// this cheap when few columns are missing from a triangle.
    pub(super) fn new<'a>(
        staircase: impl Iterator<Item = (usize, &'a [f64])> + Clone,
        target: &[f64],
    ) -> Self {
        let height = staircase.clone().last().map_or(1, |(_, top)| top.len());
        let mut values = vec![0.0; (staircase.clone().count() + 1) * height];
        let tops = staircase.clone().map(|(_, top)| top).chain([&target[..height]]);
        values
            .chunks_exact_mut(height)
            .zip(tops)
            .for_each(|(out, top)| out[..top.len()].copy_from_slice(top));

        let mut columns = Vec::new();
        for (column, top) in staircase {
            let (start, rows) = (columns.len() * height, columns.len()..top.len());
            let (this, later) = values[start..].split_at_mut(height);
            let v = &mut this[rows.clone()];
            let norm = dot(v, v).sqrt();
            if norm < DEPENDENT {
                values.drain(start..start + height);
                continue;
            }
            if v.len() > 1 {
                let diagonal = -norm.copysign(v[0]);
                v[0] -= diagonal;
                let scale = (diagonal * v[0]).recip();
                for other in later.chunks_exact_mut(height).map(|other| &mut other[rows.clone()]) {
                    let factor = dot(v, other) * scale;
                    other.iter_mut().zip(&*v).for_each(|(other, v)| *other += factor * v);
                }
                v[0] = diagonal;
            }
            columns.push(column);
        }
        Self { columns, values, height }
    }

    fn column(&self, i: usize) -> &[f64] {
        &self.values[i * self.height..][..self.height]
    }

    /// The factor of the columns that `keep` accepts.
    pub fn restrict(&self, keep: impl Fn(usize) -> bool + Copy) -> Self {
        let kept = self.columns.iter().enumerate().filter(move |(_, column)| keep(**column));
        Self::new(
            kept.map(|(i, &column)| (column, &self.column(i)[..=i])),
            self.column(self.columns.len()),
        )
    }

    /// The least-squares weight of each column.
    pub(super) fn weights(&self) -> Vec<f64> {
        let mut w = self.column(self.columns.len())[..self.columns.len()].to_vec();
        for i in (0..w.len()).rev() {
            let weight = w[i] / self.column(i)[i];
            w[..i].iter_mut().zip(self.column(i)).for_each(|(w, r)| *w -= weight * r);
            w[i] = weight;
        }
        w
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
