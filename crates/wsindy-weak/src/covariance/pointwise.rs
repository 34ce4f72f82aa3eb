//! The covariance at one point of two functions, as atoms of a trajectory that may hold responses
//! after its variables.

use std::borrow::Cow;

use wsindy_model::Function;

use crate::{atom::Atom, unbiased::Noise};

/// What makes the noise of a column at a point.
#[derive(Clone, Debug)]
pub enum Pointwise {
    /// The unbiased estimate of a library function.
    Function(Function),
    /// A variable's noise, times an array of the trajectory.
    Response {
        /// The variable.
        variable: usize,
        /// The array.
        array: usize,
    },
}

impl Pointwise {
    /// A key that tells it from any other, among so many `arrays`.
    pub(super) fn atom(&self, arrays: usize) -> Atom {
        match self {
            Self::Function(function) => Atom::new(function).widened(arrays),
            Self::Response { array, .. } => Atom::new(&Function::variable(*array, arrays)),
        }
    }

    /// The library function whose noise it has, or multiplies.
    pub(super) fn function(&self, noise: &Noise) -> Cow<'_, Function> {
        match self {
            Self::Function(function) => Cow::Borrowed(function),
            Self::Response { variable, .. } => {
                Cow::Owned(Function::variable(*variable, noise.variables()))
            }
        }
    }

    /// Emits the covariance. With a response it is known to first order only.
    pub(super) fn covariance(
        &self,
        other: &Self,
        noise: &Noise,
        arrays: usize,
        emit: &mut impl FnMut(&Atom, f64),
    ) {
        match (self, other) {
            (Self::Function(f), Self::Function(g)) => {
                noise.covariance(f, g, &mut |atom, c| emit(&self.times(other, atom, arrays), c));
            }
            _ => self.linear_covariance(other, noise, arrays, emit),
        }
    }

    /// Emits the covariance to first order in the noise.
    pub(super) fn linear_covariance(
        &self,
        other: &Self,
        noise: &Noise,
        arrays: usize,
        emit: &mut impl FnMut(&Atom, f64),
    ) {
        noise.linear_covariance(&self.function(noise), &other.function(noise), &mut |atom, c| {
            emit(&self.times(other, atom, arrays), c);
        });
    }

    /// An atom of the variables, times the arrays of those of the two that are responses.
    fn times<'a>(&self, other: &Self, atom: &'a Atom, arrays: usize) -> Cow<'a, Atom> {
        if atom.powers.len() == arrays {
            return Cow::Borrowed(atom);
        }
        let mut atom = atom.clone().widened(arrays);
        for factor in [self, other] {
            if let Self::Response { array, .. } = factor {
                atom.powers[*array] += 1;
            }
        }
        Cow::Owned(atom)
    }
}
