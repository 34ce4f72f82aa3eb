//! A variable's lengths and noise, by the likelihood of some patches of its samples.

use faer::Mat;
use rayon::prelude::*;

use crate::{
    cloud::{Cloud, Point, distance, scaled},
    frames::Pilot,
    kriging::{Kernel, LEAST_NUGGET, Patch},
};

/// The patches, and the samples in each. Together they fix a length to about a tenth.
const PATCHES: usize = 18;
const PATCH_SAMPLES: usize = 80;
/// The first step of each search, in octaves of a length, and the last. The guess is only a
/// starting point for the sums, so a length that is off by a fifth does no harm.
const FIRST_STEPS: [f64; 2] = [2.0, 0.5];
const LAST_STEP: f64 = 0.25;
/// Noise and lengths trade against each other steeply, so a step in the nugget is this much longer.
const NUGGET_STEP: f64 = 2.0;
/// The longest length, in spans. A field that is smoother has no structure along that axis.
const LONGEST: f64 = 8.0;
/// With more noise than this, in variances of the signal, no guess is better than the mean.
const MOST_NUGGET: f64 = 100.0;

/// How one variable is guessed between its samples.
#[derive(Debug)]
pub struct Guess {
    pub kernel: Kernel,
    /// What is subtracted from the values first.
    pub centre: f64,
    /// About how far they lie from it.
    pub size: f64,
    /// The frames over which the variable hardly changes.
    pub steady_frames: usize,
}

impl Guess {
    pub fn new(cloud: &Cloud, pilot: &Pilot) -> Self {
        // The samples of a patch depend on the lengths, so they are chosen twice.
        let mut octaves = [vec![-2.0; cloud.axes()], vec![-6.0]].concat();
        for first_step in FIRST_STEPS {
            let patches = patches(cloud, pilot, &kernel(&octaves).metric());
            // Samples that are no nearer than a length look like noise.
            let shortest = -(cloud.count() as f64).log2();
            let cost = |octaves: &[f64]| {
                let (nugget, lengths) = octaves.split_last().expect("there is a nugget");
                let is_within = lengths.iter().all(|l| (shortest..=LONGEST.log2()).contains(l))
                    && (LEAST_NUGGET.log2()..=MOST_NUGGET.log2()).contains(nugget);
                if is_within { deviance(&kernel(octaves), &patches) } else { f64::INFINITY }
            };
            octaves = descend(octaves, first_step, cost);
        }
        let &Pilot { centre, size, width, .. } = pilot;
        Self { kernel: kernel(&octaves), centre, size, steady_frames: width }
    }
}

/// From the binary logarithms of the lengths and of the nugget.
fn kernel(octaves: &[f64]) -> Kernel {
    let mut lengths: Vec<_> = octaves.iter().map(|octave| octave.exp2()).collect();
    let nugget = lengths.pop().expect("there is a nugget");
    Kernel { lengths, nugget }
}

/// Neighbouring samples, and their values in each frame that has them all.
type Sampled = (Vec<Point>, Mat<f64>);

/// Patches of three sizes. The largest shows the signal under heavy noise, and the smallest the noise.
fn patches(cloud: &Cloud, pilot: &Pilot, metric: &Point) -> Vec<Sampled> {
    // Multiples of the golden ratio spread evenly, in whatever order the samples come.
    let turn = |i: usize| (i as f64 * std::f64::consts::GOLDEN_RATIO).fract();
    let frames = pilot.values.ncols();
    let widest = ((PATCHES * PATCH_SAMPLES) as f64 / 3.0 / cloud.count() as f64).min(1.0);
    let patch = |k: usize| {
        let share = widest.powf((k % 3) as f64 / 2.0);
        let centre = scaled(&cloud.points[(turn(k + 1) * cloud.count() as f64) as usize], metric);
        let value = |i: usize, frame: usize| pilot.values[(cloud.rows[i], frame)];
        let kept = (0..cloud.count()).filter(|&i| turn(i + k) < share);
        let kept = kept.filter(|&i| value(i, k % frames).is_finite());
        let mut near: Vec<_> =
            kept.map(|i| (distance(&scaled(&cloud.points[i], metric), &centre), i)).collect();
        if near.len() > PATCH_SAMPLES {
            near.select_nth_unstable_by(PATCH_SAMPLES, |a, b| a.0.total_cmp(&b.0));
            near.truncate(PATCH_SAMPLES);
        }
        let whole = (0..frames).filter(|&j| near.iter().all(|&(_, i)| value(i, j).is_finite()));
        let whole: Vec<_> = whole.collect();
        let centred = |i: usize, j: usize| (value(near[i].1, whole[j]) - pilot.centre) / pilot.size;
        let points = near.iter().map(|&(_, i)| cloud.points[i]).collect();
        (points, Mat::from_fn(near.len(), whole.len(), centred))
    };
    (0..PATCHES).into_par_iter().map(patch).collect()
}

/// −2 log-likelihood, at the best size of the signal.
fn deviance(kernel: &Kernel, patches: &[Sampled]) -> f64 {
    let of = |(points, values): &Sampled| {
        let (patch, mut values) = (Patch::new(kernel, points), values.clone());
        patch.whiten(values.as_mut());
        let frames = values.ncols() as f64;
        [points.len() as f64 * frames, values.squared_norm_l2(), frames * patch.log_determinant()]
    };
    let each: Vec<_> = patches.par_iter().map(of).collect();
    let [count, squares, determinant] = [0, 1, 2].map(|i| each.iter().map(|p| p[i]).sum::<f64>());
    count * squares.ln() + determinant
}

/// A pattern search along each length, along all at once, and along the nugget.
fn descend(mut at: Vec<f64>, first_step: f64, cost: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let nugget = at.len() - 1;
    let along = |i: usize, by: f64| Vec::from_iter((0..=nugget).map(|j| f64::from(i == j) * by));
    let mut directions = vec![along(nugget, NUGGET_STEP)];
    // Longer lengths with less noise are nearly the same process, so the valley runs that way.
    directions.push([vec![1.0; nugget], vec![-2.0 * NUGGET_STEP]].concat());
    directions.extend((0..nugget).map(|axis| along(axis, 1.0)));
    let (mut least, mut step) = (cost(&at), first_step);
    while step >= LAST_STEP {
        let before = least;
        for direction in &mut directions {
            for _ in 0..2 {
                let start = least;
                loop {
                    let next: Vec<_> =
                        at.iter().zip(&*direction).map(|(a, d)| a + step * d).collect();
                    match cost(&next) {
                        found if found < least => (at, least) = (next, found),
                        _ => break,
                    }
                }
                if least < start {
                    break;
                }
                direction.iter_mut().for_each(|d| *d = -*d);
            }
        }
        // A round that gains this little has left nothing for steps so long.
        let has_gained = before - least > (PATCHES * PATCH_SAMPLES) as f64 * 0.01;
        step /= if has_gained { 1.0 } else { 2.0 };
    }
    at
}
