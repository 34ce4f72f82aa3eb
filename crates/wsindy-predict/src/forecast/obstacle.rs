//! Why there is no prediction.

/// Why a model cannot be integrated on some data.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// The data do not join up across the ends of this axis, and the boundary conditions are unknown.
    NotPeriodic(String),
    /// This space axis is not evenly spaced.
    Uneven(String),
    /// This variable is missing where it is needed.
    Missing(String),
}

impl std::fmt::Display for Obstacle {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::NotPeriodic(axis) => write!(f, "the data are not periodic in {axis}"),
            Self::Uneven(axis) => {
                write!(f, "{axis} is not evenly spaced, so the grid is not periodic")
            }
            Self::Missing(name) => write!(f, "too many values of {name} are missing to start from"),
        }
    }
}
