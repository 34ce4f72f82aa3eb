//! Seeded white noise, at the speed of memory.
//!
//! Sixteen xoshiro128++ generators run side by side, and Box–Muller turns their bits into normal
//! pairs. The logarithm, sine and cosine are our own polynomials in correctly rounded single
//! precision, with no fused multiply-add, so that every instruction set gives the same bits.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};

use pulp::{Arch, Simd, WithSimd};
use wsindy_model::NoiseLaw;

const LANES: usize = 16;
/// Pairs drawn at a time. Loops of this length vectorise well and stay in the first cache.
const PAIRS: usize = 128;

/// Writes `clean` plus white noise of standard deviation `sigma` to `noisy`.
///
/// The noise depends on `key` alone, never on the CPU or the thread, and a longer slice continues
/// the noise of a shorter one. Normal samples are good to about 1e-6 σ, and reach 7.4 σ.
///
/// # Panics
/// If the slices differ in length.
pub fn add_noise(clean: &[f64], noisy: &mut [f64], sigma: f64, law: NoiseLaw, key: &[u64]) {
    assert_eq!(clean.len(), noisy.len(), "clean and noisy data differ in length");
    Arch::new().dispatch(Job { clean, noisy, sigma, law, key });
}

struct Job<'a> {
    clean: &'a [f64],
    noisy: &'a mut [f64],
    sigma: f64,
    law: NoiseLaw,
    key: &'a [u64],
}

impl WithSimd for Job<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let mut generator = Generator::new(self.key);
        let mut bits = [0; 2 * PAIRS];
        let mut normal = [0.0; 2 * PAIRS];
        for (clean, noisy) in self.clean.chunks(2 * PAIRS).zip(self.noisy.chunks_mut(2 * PAIRS)) {
            generator.fill(&mut bits);
            if self.law == NoiseLaw::Uniform {
                let scale = self.sigma * 3f64.sqrt() / 2f64.powi(31);
                for ((noisy, clean), &word) in noisy.iter_mut().zip(clean).zip(&bits) {
                    *noisy = clean + scale * (f64::from(word as i32) + 0.5);
                }
                continue;
            }
            for i in 0..PAIRS {
                (normal[i], normal[PAIRS + i]) = box_muller(bits[i], bits[PAIRS + i]);
            }
            let samples =
                noisy.iter_mut().zip(clean).zip(normal.iter().map(|&z| self.sigma * f64::from(z)));
            match self.law {
                NoiseLaw::Lognormal => {
                    samples.for_each(|((noisy, clean), z)| *noisy = clean * libm::exp(z))
                }
                _ => samples.for_each(|((noisy, clean), z)| *noisy = clean + z),
            }
        }
    }
}

struct Generator([[u32; LANES]; 4]);

impl Generator {
    /// Hashes the key, and spreads the hash over the lanes with SplitMix64.
    fn new(key: &[u64]) -> Self {
        let mix = |z: u64| {
            let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
            z ^ (z >> 31)
        };
        const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
        let absorb = |hash: u64, word: &u64| mix(mix(hash.wrapping_add(GOLDEN)) ^ word);
        let mut counter = key.iter().fold(key.len() as u64, absorb);
        Self(std::array::from_fn(|_| {
            std::array::from_fn(|_| {
                counter = counter.wrapping_add(GOLDEN);
                (mix(counter) >> 32) as u32
            })
        }))
    }

    #[inline(always)]
    fn fill(&mut self, bits: &mut [u32; 2 * PAIRS]) {
        let [a, b, c, d] = &mut self.0;
        for row in bits.as_chunks_mut::<LANES>().0 {
            for i in 0..LANES {
                row[i] = a[i].wrapping_add(d[i]).rotate_left(7).wrapping_add(a[i]);
                let shifted = b[i] << 9;
                c[i] ^= a[i];
                d[i] ^= b[i];
                b[i] ^= c[i];
                a[i] ^= d[i];
                c[i] ^= shifted;
                d[i] = d[i].rotate_left(11);
            }
        }
    }
}

/// Two normal samples. The radius takes 31 bits of `first` and the low 8 of `second`, whose top
/// 22 give an angle within a quadrant and whose other two give the signs.
#[inline(always)]
fn box_muller(first: u32, second: u32) -> (f32, f32) {
    let fraction = ((second & 0xff) as i32 as f32 + 0.5) * (1.0 / 256.0);
    let uniform = ((first >> 1) as i32 as f32 + fraction) * (1.0 / 2_147_483_648.0);
    let radius = (-2.0 * ln(uniform)).sqrt();

    // The angle is π/4 + x with |x| < π/4, where short Taylor series are exact to rounding.
    let x = ((second as i32 >> 10) as f32 + 0.5) * (FRAC_PI_2 / 4_194_304.0);
    let y = x * x;
    let sin =
        x + x * y * (-1.0 / 6.0 + y * (1.0 / 120.0 + y * (-1.0 / 5040.0 + y * (1.0 / 362_880.0))));
    let cos = 1.0 + y * (-0.5 + y * (1.0 / 24.0 + y * (-1.0 / 720.0 + y * (1.0 / 40_320.0))));
    let scale = radius * FRAC_1_SQRT_2;
    let signed = |value: f32, bit: u32| f32::from_bits(value.to_bits() ^ (second >> bit << 31));
    (signed(scale * (cos - sin), 8), signed(scale * (cos + sin), 9))
}

/// The logarithm of a positive normal number, as `e ln 2 + 2 artanh((m − 1) / (m + 1))`.
#[inline(always)]
fn ln(value: f32) -> f32 {
    let exponent = (value.to_bits() as i32).wrapping_sub(FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa = f32::from_bits((value.to_bits() as i32).wrapping_sub(exponent << 23) as u32);
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let y = s * s;
    exponent as f32 * LN_2 + s * (2.0 + y * (2.0 / 3.0 + y * (0.4 + y * (2.0 / 7.0))))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The plain twin: the same bits through the standard library in double precision.
    fn plain(first: u32, second: u32) -> (f64, f64) {
        let uniform =
            (f64::from(first >> 1) + (f64::from(second & 0xff) + 0.5) / 256.0) / 2f64.powi(31);
        let radius = (-2.0 * uniform.ln()).sqrt();
        let turn = (f64::from(second as i32 >> 10) + 0.5) / 2f64.powi(22) + 0.5;
        let (sin, cos) = (turn * std::f64::consts::FRAC_PI_2).sin_cos();
        let sign = |bit: u32| if second >> bit & 1 == 1 { -1.0 } else { 1.0 };
        (sign(8) * radius * cos, sign(9) * radius * sin)
    }

    #[test]
    fn the_polynomials_match_the_standard_library() {
        let (mut generator, mut bits) = (Generator::new(&[1]), [0; 2 * PAIRS]);
        for round in 0..3200 {
            generator.fill(&mut bits);
            for &[first, second] in bits.as_chunks().0 {
                // The shift reaches into the far tail, which random bits would never visit.
                let first = first >> (round % 32);
                let (fast, slow) = (box_muller(first, second), plain(first, second));
                let radius = slow.0.hypot(slow.1);
                let error = (f64::from(fast.0) - slow.0).hypot(f64::from(fast.1) - slow.1);
                assert!(error < 4e-7 * (radius + 1.0 / radius), "{fast:?} {slow:?}");
            }
        }
        let (x, y) = box_muller(0, 0);
        assert!((x.hypot(y) - 7.4466).abs() < 1e-3);
        assert_eq!(box_muller(u32::MAX, u32::MAX), (0.0, 0.0));
    }

    #[test]
    fn every_instruction_set_gives_the_same_bits() {
        let mut sets = vec![Arch::new()];
        #[cfg(target_arch = "x86_64")]
        sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
        let clean: Vec<_> = (0..100_003).map(f64::from).collect();
        for law in [NoiseLaw::Gaussian, NoiseLaw::Uniform] {
            let draw = |arch: Arch| {
                let mut noisy = clean.clone();
                arch.dispatch(Job { clean: &clean, noisy: &mut noisy, sigma: 0.3, law, key: &[7] });
                noisy
            };
            assert!(sets.iter().all(|&arch| draw(arch) == draw(Arch::Scalar)));
        }
    }
}
