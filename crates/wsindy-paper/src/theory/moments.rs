//! The moment matrix: the mean of each noisy term, as a sum of noise-free terms.
//!
//! `E (u + ε)^p = Σ_k C(p, k) E[ε^k] u^(p−k)`, and noise multiplies a sine by its characteristic
//! function (Messenger and Bortz, Asymptotic consistency of the WSINDy algorithm).

use std::{collections::HashMap, f64::consts::PI};

use ndarray::Array2;
use wsindy_model::{
    Error, Function, Names, NoiseLaw, Result, Term, library::MAX_TERMS, significant,
};
use wsindy_weak::unbiased_power;

use super::scope::check_terms;

/// A and its inverse, with `E[term_j(u + noise)] = Σ_i A[i, j] term_i(u)`.
#[derive(Clone, Debug)]
pub struct MomentMatrix {
    /// The given terms, then any lower ones that noise brings in. A full library has them all.
    pub terms: Vec<Term>,
    /// A.
    pub matrix: Array2<f64>,
    /// A⁻¹.
    pub inverse: Array2<f64>,
}

impl MomentMatrix {
    /// The matrices for noise of level `sigma` on each field.
    pub fn new(names: &Names, terms: &[Term], sigma: f64, law: NoiseLaw) -> Result<Self> {
        check_terms(names, terms)?;
        let expansion = Expansion::new(names, law);
        expansion.check(terms, sigma)?;
        let mut basis = Basis::new(terms);
        let mut entries = Vec::new();
        let mut column = 0;
        while let Some(term) = basis.terms.get(column).cloned() {
            let damping = expansion.damping(&term, sigma);
            for part in expansion.expand(&term)? {
                let scale = sigma.powi(part.power);
                let values = [part.forward * scale * damping, part.inverse * scale / damping];
                entries.push(((basis.place(part.term)?, column), values));
            }
            column += 1;
        }
        let [matrix, inverse] = [0, 1].map(|which| {
            let mut matrix = Array2::zeros((column, column));
            entries.iter().for_each(|&(place, values)| matrix[place] = values[which]);
            matrix
        });
        if !matrix.iter().chain(&inverse).all(|value| value.is_finite()) {
            return Err(overflow(sigma));
        }
        Ok(Self { terms: basis.terms, matrix, inverse })
    }
}

pub(super) fn overflow(sigma: f64) -> Error {
    Error::input(
        format!("the noise's moments overflow at σ = {}", significant(sigma, 4)),
        "Give a smaller --sigma",
    )
}

fn too_many() -> Error {
    Error::input(
        format!("noise spreads these terms over more than {MAX_TERMS} others"),
        "Use terms of lower degree",
    )
}

/// A list of terms that grows without repeats.
pub(super) struct Basis {
    pub terms: Vec<Term>,
    monomials: HashMap<(Vec<u32>, Vec<u32>), usize>,
}

impl Basis {
    pub fn new(terms: &[Term]) -> Self {
        let monomials = terms.iter().enumerate().filter_map(|(i, term)| Some((key(term)?, i)));
        Self { terms: terms.to_vec(), monomials: monomials.collect() }
    }

    pub fn place(&mut self, term: Term) -> Result<usize> {
        let next = self.terms.len();
        let index = match key(&term) {
            Some(key) => *self.monomials.entry(key).or_insert(next),
            None => self.terms.iter().position(|other| *other == term).unwrap_or(next),
        };
        if index == next {
            self.terms.push(term);
        }
        if self.terms.len() > MAX_TERMS { Err(too_many()) } else { Ok(index) }
    }
}

fn key(term: &Term) -> Option<(Vec<u32>, Vec<u32>)> {
    Some((term.derivative.clone(), term.powers()?.to_vec()))
}

/// One entry in a column of A and of A⁻¹, less the factor `σ^power` and a sine's damping.
pub(super) struct Part {
    pub term: Term,
    pub power: i32,
    pub forward: f64,
    pub inverse: f64,
}

/// The noise on each field, as it acts on terms.
pub(super) struct Expansion {
    law: NoiseLaw,
    fields: usize,
}

fn binomial(n: u32, k: u32) -> f64 {
    (1..=k).fold(1.0, |product, i| product * f64::from(n + 1 - i) / f64::from(i))
}

impl Expansion {
    pub fn new(names: &Names, law: NoiseLaw) -> Self {
        Self { law, fields: names.fields().len() }
    }

    /// A term's column: the product of one expansion for each field.
    pub fn expand(&self, term: &Term) -> Result<Vec<Part>> {
        let mut parts = vec![Part { term: term.clone(), power: 0, forward: 1.0, inverse: 1.0 }];
        let powers = term.powers().map_or(&[][..], |powers| &powers[..self.fields]);
        for (field, &power) in powers.iter().enumerate() {
            let inverse = unbiased_power(self.law, power);
            for index in 0..parts.len() {
                for lost in (2..=power).step_by(2) {
                    let (part, ways) = (&parts[index], binomial(power, lost));
                    let mut lower = part.term.powers().expect("it is a monomial").to_vec();
                    lower[field] -= lost;
                    parts.push(Part {
                        term: Term::new(term.derivative.clone(), Function::Monomial(lower)),
                        power: part.power + lost as i32,
                        forward: part.forward * ways * self.law.moment(1.0, lost),
                        inverse: part.inverse * inverse[(power - lost) as usize],
                    });
                }
            }
            if parts.len() > MAX_TERMS {
                return Err(too_many());
            }
        }
        parts.retain(|part| !(part.term.is_constant() && part.term.order() > 0));
        Ok(parts)
    }

    fn frequencies<'a>(&self, term: &'a Term) -> &'a [f64] {
        term.frequency().map_or(&[], |omega| &omega[..self.fields])
    }

    /// The factor by which noise shrinks a sine or cosine; 1 for a monomial.
    pub fn damping(&self, term: &Term, sigma: f64) -> f64 {
        self.frequencies(term).iter().map(|&w| self.law.characteristic(sigma, w)).product()
    }

    /// The least σ at which noise erases one of the sines or cosines, so that A is singular.
    pub fn singular_at<'a>(&self, terms: impl IntoIterator<Item = &'a Term>) -> f64 {
        let frequencies = terms.into_iter().flat_map(|term| self.frequencies(term));
        let highest = frequencies.fold(0.0, |highest, w| w.abs().max(highest));
        if self.law == NoiseLaw::Uniform { PI / (3f64.sqrt() * highest) } else { f64::INFINITY }
    }

    pub fn check<'a>(&self, terms: impl IntoIterator<Item = &'a Term>, sigma: f64) -> Result<()> {
        if !(sigma.is_finite() && sigma >= 0.0) {
            return Err(Error::input(
                format!("--sigma is {sigma}"),
                "Give a noise level of 0 or more",
            ));
        }
        let limit = self.singular_at(terms);
        if sigma >= limit {
            return Err(Error::input(
                format!(
                    "uniform noise of σ = {sigma} spans a whole period of a sine or cosine, and so erases it"
                ),
                format!("Give a --sigma below {}", significant(limit, 5)),
            ));
        }
        Ok(())
    }
}
