//! Whether data join up across the ends of an axis, and whether the last point repeats the first.
//!
//! The fourth difference `u[i] − 4 u[i+1] + 6 u[i+2] − 4 u[i+3] + u[i+4]` is of order h⁴ where u is
//! smooth, of order h across a kink, and has variance 70 σ² under white noise. Data join up if its
//! mean square across the seam, net of noise, is not much more than beside the seam. The rule is
//! wsindy's own.

/// The most lines along the axis that are looked at.
const LINES: usize = 1024;
/// The weights of the fourth difference; the sum of their squares is 70.
const FOURTH: [f64; 5] = [1.0, -4.0, 6.0, -4.0, 1.0];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Seam {
    /// Whether the data are as smooth across the ends as beside them.
    pub smooth: bool,
    pub repeated: bool,
}

/// Lines of one field along the axis, in units of its standard deviation.
struct Lines {
    lines: Vec<Vec<f64>>,
    sigma: f64,
}

impl Seam {
    /// `shape` has time last.
    pub fn of(fields: &[&[f64]], sigma: &[f64], shape: &[usize], axis: usize) -> Self {
        let n = shape[axis];
        if n < 8 {
            return Self { smooth: false, repeated: false };
        }
        // Single frames show what passes quickly, and means over time what is faint but stays.
        let depths = [1, (shape[shape.len() - 1] / 16).clamp(2, 64)];
        let views = fields.iter().zip(sigma).flat_map(|(values, &sigma)| {
            depths.map(|depth| Lines::new(values, sigma, shape, axis, depth))
        });
        let fields: Vec<_> = views.collect();
        let ends_seen =
            |field: &Lines| field.lines.iter().any(|line| (line[0] + line[n - 1]).is_finite());
        let likely = looks_repeated(&fields);
        let smooth = |&repeated: &bool| {
            fields.iter().all(|field| field.is_smooth(n - usize::from(repeated)))
        };
        let found =
            [likely, !likely].into_iter().find(smooth).filter(|_| fields.iter().any(ends_seen));
        Self { smooth: found.is_some(), repeated: found.unwrap_or(likely) }
    }
}

fn mean(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let (sum, count) =
        values.filter(|v| v.is_finite()).fold((0.0, 0.0), |(s, n), v| (s + v, n + 1.0));
    (sum / count, count)
}

/// The step across the ends is a third of the step between their neighbours, or none of it if the
/// end is repeated. Correlating both with the next pair out takes the noise away.
fn looks_repeated(fields: &[Lines]) -> bool {
    let step = |line: &[f64], k: usize| line[k] - line[line.len() - 1 - k];
    let over = |of: &dyn Fn(&[f64]) -> f64| {
        mean(fields.iter().flat_map(|f| &f.lines).map(|line| of(line)))
    };
    if over(&|line| step(line, 0).powi(2)).0 < 1e-8 * over(&|line| (line[1] - line[0]).powi(2)).0 {
        return true;
    }
    let (outer, count) = over(&|line| step(line, 1) * step(line, 2));
    let scatter = (over(&|line| (step(line, 1) * step(line, 2)).powi(2)).0 / count).sqrt();
    outer > 3.0 * scatter && over(&|line| step(line, 0) * step(line, 2)).0 < outer / 6.0
}

impl Lines {
    /// Each line is a mean over `depth` frames.
    fn new(values: &[f64], sigma: f64, shape: &[usize], axis: usize, depth: usize) -> Self {
        let (n, stride) = (shape[axis], shape[axis + 1..].iter().product::<usize>());
        let frames = shape[shape.len() - 1];
        // A kink in the initial values soon heals, where a boundary's stays.
        let (skipped, depth) = (frames / 10, depth.min(frames));
        let groups = (frames - skipped) / depth;
        let line = |index: usize| {
            let index = index / groups * frames + skipped + index % groups * depth;
            let first = index / stride * stride * n + index % stride;
            (0..n)
                .map(|i| values[first + i * stride..][..depth].iter().sum::<f64>() / depth as f64)
                .collect::<Vec<_>>()
        };
        // Multiples of the golden ratio spread over every other axis, whatever their lengths.
        let total = values.len() / n / frames * groups;
        let scattered =
            |i: usize| ((i as f64 * 0.618_033_988_749_895).fract() * total as f64) as usize;
        let mut lines: Vec<_> = (0..total.min(LINES))
            .map(|i| line(if total > LINES { scattered(i) } else { i }))
            .collect();
        let centre = mean(lines.iter().flatten().copied()).0;
        let std = mean(lines.iter().flatten().map(|u| (u - centre).powi(2)))
            .0
            .sqrt()
            .max(f64::MIN_POSITIVE);
        lines.iter_mut().flatten().for_each(|u| *u = (*u - centre) / std);
        Self { lines, sigma: sigma / std / (depth as f64).sqrt() }
    }

    /// Compares fourth differences across the seam of the first `n` points with those beside it.
    /// While noise hides both, it looks again at means over longer blocks.
    fn is_smooth(&self, n: usize) -> bool {
        for block in (0..).map(|k| 1 << k).take_while(|&block| block == 1 || 16 * block <= n) {
            // The mean squares of the differences that start from 8 blocks before the seam to 4 after.
            let block_means = |line: &Vec<f64>| -> [f64; 16] {
                std::array::from_fn(|k| {
                    (0..block).map(|i| line[(8 * (n - block) + k * block + i) % n]).sum::<f64>()
                        / block as f64
                })
            };
            let means: Vec<_> = self.lines.iter().map(block_means).collect();
            let noise = 70.0 * self.sigma * self.sigma / block as f64;
            let roughness = |first: usize| {
                let difference =
                    |m: &[f64; 16]| FOURTH.iter().zip(&m[first..]).map(|(w, u)| w * u).sum::<f64>();
                mean(means.iter().map(|m| difference(m).powi(2)))
            };
            let beside = (0..4).chain(8..12).filter(|&k| n >= 16 || k == 3 || k == 8);
            let beside = beside.map(|k| roughness(k).0).fold(noise, f64::max);
            let (across, count) =
                (4..8).map(roughness).fold((0.0, 0.0), |a, b| if b.0 > a.0 { b } else { a });
            // A sharp front that stands on the seam is rougher than its flanks at the finest scale.
            let factor = if block == 1 { 9.0 } else { 4.0 };
            // A mismatch this small cannot change a prediction by much.
            let unseen = noise * (0.1 + 6.0 * (2.0 / count).sqrt() + 20.0 / count) + 1e-4;
            if across - noise > factor * (beside - noise) + unseen {
                return false;
            }
            if beside - noise > unseen {
                break;
            }
        }
        true
    }
}
