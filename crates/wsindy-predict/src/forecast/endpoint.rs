//! The value or a derivative of noisy time series at their start, by local polynomials.
//!
//! With p_j orthonormal on a window's samples, the k-th derivative by a fit of degree d is
//!
//! ```text
//! Σ_{j ≤ d} ⟨u, p_j⟩ p_j⁽ᵏ⁾(0),    with variance σ² Σ_{j ≤ d} p_j⁽ᵏ⁾(0)².
//! ```
//!
//! The p_j come from the three-term recurrence of Forsythe, J. SIAM 5 (1957). The window and the
//! degree are those of least estimated error. A fit's bias is judged by how far the next two
//! degrees move it.

/// The highest degree, beyond the derivative's order.
const DEGREES: usize = 6;
/// The lines that choose the window for all.
const JUDGES: usize = 128;
/// A line may begin this many frames late.
const LATEST: usize = 16;

/// A least-squares fit in orthonormal polynomials, by rising degree.
struct Fit {
    coefficients: Vec<f64>,
    /// Each polynomial's derivative at the start.
    at_start: Vec<f64>,
    /// The sum of squared residuals after each degree.
    residuals: Vec<f64>,
    samples: usize,
}

impl Fit {
    /// Fits the line's first `window` finite samples, by the three-term recurrence.
    fn new(times: &[f64], line: &[f64], window: usize, degree: usize, order: usize) -> Self {
        let finite = times.iter().zip(line).filter(|(_, u)| u.is_finite()).take(window);
        let (x, mut rest): (Vec<_>, Vec<_>) = finite.map(|(t, u)| (t - times[0], *u)).unzip();
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let mut fit =
            Self { coefficients: vec![], at_start: vec![], residuals: vec![], samples: x.len() };
        // A polynomial is its values at the samples, and then its derivatives at the start.
        let mut current = [vec![1.0; x.len() + 1], vec![0.0; order]].concat();
        let mut previous = vec![0.0; current.len()];
        for _ in 0..x.len().min(degree + 1) {
            let length = dot(&current[..x.len()], &current).sqrt();
            current.iter_mut().for_each(|p| *p /= length);
            let coefficient = dot(&rest, &current);
            rest.iter_mut().zip(&current).for_each(|(u, p)| *u -= coefficient * p);
            fit.coefficients.push(coefficient);
            fit.at_start.push(current[x.len() + order]);
            fit.residuals.push(dot(&rest, &rest));

            let centre: f64 = x.iter().zip(&current).map(|(x, p)| x * p * p).sum();
            for (i, next) in previous.iter_mut().enumerate() {
                let times_x = x
                    .get(i)
                    .map_or_else(|| (i - x.len()) as f64 * current[i - 1], |x| x * current[i]);
                *next = times_x - centre * current[i] - length * *next;
            }
            std::mem::swap(&mut current, &mut previous);
        }
        fit
    }

    /// What these degrees add to the estimate, and its variance under unit noise.
    fn part(&self, degrees: std::ops::Range<usize>) -> (f64, f64) {
        let pairs =
            self.coefficients.iter().zip(&self.at_start).take(degrees.end).skip(degrees.start);
        pairs.fold((0.0, 0.0), |(sum, variance), (c, p)| (sum + c * p, variance + p * p))
    }
}

/// The `order`-th derivative of each line at `times[0]`, and its standard error. There is none if a
/// line begins too late or has too few samples.
pub(super) fn estimate(
    times: &[f64],
    lines: &[&[f64]],
    order: usize,
    sigma: f64,
) -> Option<(Vec<f64>, f64)> {
    let (window, degree) = choose(times, lines, order, sigma);
    let (mut values, mut variance) = (Vec::new(), 0.0);
    for line in lines {
        let late = line.iter().take(LATEST).position(|u| u.is_finite())?;
        // A high degree would swing wildly on the way back to the start.
        let degree = if late > window / 4 { degree.min(order + 1) } else { degree };
        let fit =
            Some(Fit::new(times, line, window, degree, order)).filter(|fit| fit.samples > order)?;
        let (value, spread) = fit.part(0..degree + 1);
        values.push(value);
        variance += spread / lines.len() as f64;
    }
    Some((values, sigma * variance.sqrt()))
}

fn choose(times: &[f64], lines: &[&[f64]], order: usize, sigma: f64) -> (usize, usize) {
    // An odd stride visits every column of a grid whose sides are powers of two.
    let judges: Vec<_> = lines.iter().step_by(lines.len().div_ceil(JUDGES) | 1).collect();
    let (count, highest) = (judges.len() as f64, order + DEGREES);
    // Where no fit is within the noise, the data are as good as clean and are interpolated.
    let (mut best, mut least) = ((highest + 1, highest), f64::INFINITY);
    let mut window = order + 4;
    while window <= (times.len() / 4).max(order + 4) {
        let fits: Vec<_> =
            judges.iter().map(|line| Fit::new(times, line, window, highest + 2, order)).collect();
        let mut explained = false;
        for degree in order..=highest {
            if fits.iter().any(|fit| fit.samples < degree + 4) {
                break;
            }
            let mean = |of: &dyn Fn(&Fit) -> f64| fits.iter().map(of).sum::<f64>() / count;
            let residual =
                mean(&|fit| fit.residuals[degree + 2] / (fit.samples - degree - 3) as f64);
            let scatter = (2.0 / count / (window - degree - 3) as f64).sqrt();
            if residual > sigma * sigma * (1.2 + 3.0 * scatter) {
                continue;
            }
            explained = true;
            let shift = |fit: &Fit| fit.part(degree + 1..degree + 3);
            // Few lines measure the bias poorly, and so are credited with less of its noise.
            let credit = (1.0 - 2.0 / count.sqrt()) * sigma * sigma * mean(&|fit| shift(fit).1);
            let bias = (mean(&|fit| shift(fit).0.powi(2)) - credit).max(0.0);
            let error = bias + sigma * sigma * mean(&|fit| fit.part(0..degree + 1).1);
            if error < least {
                (best, least) = ((window, degree), error);
            }
        }
        if !explained && window > 4 * highest {
            break;
        }
        window += window.div_ceil(3);
    }
    best
}
