//! The pointwise functions that convolutions sum: library functions, and products of two.

use wsindy_model::Function;

/// A frequency vector, held as bits so that it can be a key.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Frequency(Vec<u64>);

impl Frequency {
    pub(crate) fn new(omega: impl IntoIterator<Item = f64>) -> Self {
        // Adding zero turns −0 into 0.
        Self(omega.into_iter().map(|w| (w + 0.0).to_bits()).collect())
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = f64> + Clone + '_ {
        self.0.iter().map(|&bits| f64::from_bits(bits))
    }
}

/// What the monomial in an atom multiplies.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Carrier {
    One,
    Sin(Frequency),
    Cos(Frequency),
    /// 1 where any variable is missing, and 0 elsewhere.
    Missing,
}

/// `Π U_i^(p_i)` times 1, a sine or a cosine. Where a value is missing, every atom is 0 but
/// [`Atom::missing`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Atom {
    pub(crate) powers: Vec<u32>,
    pub(crate) carrier: Carrier,
}

impl Atom {
    /// A library function as it stands.
    pub fn new(function: &Function) -> Self {
        let wave = |omega: &[f64], carrier: fn(Frequency) -> Carrier| Self {
            powers: vec![0; omega.len()],
            carrier: carrier(Frequency::new(omega.iter().copied())),
        };
        match function {
            Function::Monomial(powers) => Self { powers: powers.clone(), carrier: Carrier::One },
            Function::Sin(omega) => wave(omega, Carrier::Sin),
            Function::Cos(omega) => wave(omega, Carrier::Cos),
        }
    }

    /// The indicator of points where any of the variables is missing.
    pub fn missing(variables: usize) -> Self {
        Self { powers: vec![0; variables], carrier: Carrier::Missing }
    }

    /// The same function of the first of so many variables.
    pub(crate) fn widened(mut self, variables: usize) -> Self {
        self.powers.resize(variables, 0);
        self
    }

    /// Whether this is 1 everywhere.
    pub fn is_constant(&self) -> bool {
        self.carrier == Carrier::One && self.powers.iter().all(|&p| p == 0)
    }

    /// The value at one point, computed plainly.
    pub fn evaluate(&self, u: &[f64]) -> f64 {
        if !u.iter().all(|u| u.is_finite()) {
            return f64::from(self.carrier == Carrier::Missing);
        }
        let phase = |omega: &Frequency| omega.values().zip(u).map(|(w, u)| w * u).sum::<f64>();
        let carrier = match &self.carrier {
            Carrier::One => 1.0,
            Carrier::Sin(omega) => phase(omega).sin(),
            Carrier::Cos(omega) => phase(omega).cos(),
            Carrier::Missing => 0.0,
        };
        self.powers.iter().zip(u).fold(carrier, |value, (&p, u)| value * u.powi(p as i32))
    }
}

/// An atom under a weak derivative.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Column {
    /// The pointwise function.
    pub atom: Atom,
    /// The order on each axis.
    pub derivative: Vec<u32>,
}

/// Numbers distinct keys in the order in which they are first seen.
#[derive(Clone, Debug)]
pub struct Catalogue<T> {
    items: Vec<T>,
    places: std::collections::HashMap<T, usize>,
}

impl<T> Default for Catalogue<T> {
    fn default() -> Self {
        Self { items: Vec::new(), places: Default::default() }
    }
}

impl<T: Clone + Eq + std::hash::Hash> Catalogue<T> {
    /// The number of an item, which is added if it is new.
    pub fn place(&mut self, item: &T) -> usize {
        self.find(item).unwrap_or_else(|| {
            self.items.push(item.clone());
            self.places.insert(item.clone(), self.items.len() - 1);
            self.items.len() - 1
        })
    }

    /// The number of an item that was added before.
    pub fn find(&self, item: &T) -> Option<usize> {
        self.places.get(item).copied()
    }

    /// The items, by number.
    pub fn items(&self) -> &[T] {
        &self.items
    }
}
