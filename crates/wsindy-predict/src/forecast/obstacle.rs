//! Why there is no prediction.

/// Why a model cannot be integrated on some data.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The data do not join up across the ends of this axis.
    NotPeriodic(String),
    /// This space axis is not evenly spaced, though it is said to be periodic.
    Uneven(String),
    /// This variable is missing where it is needed.
    Missing(String),
    /// The data are not periodic, and a left side stands on a right side too.
    Implicit,
    /// This space axis has no points besides those that the boundary values take.
    TooShort(String),
    /// The data are not periodic, and their grid is too large for finite differences.
    TooLarge,
    /// The data are not periodic, and the pressure at their edges is unknown.
    Pressure,
    /// The samples lie on no grid.
    Scattered,
    /// The equations cannot be integrated, for this reason.
    Equations(String),
}

impl std::fmt::Display for Obstacle {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::NotPeriodic(axis) => write!(f, "the data are not periodic in {axis}"),
            Self::Uneven(axis) => {
                write!(f, "{axis} is not evenly spaced, so the grid is not periodic")
            }
            Self::Missing(name) => write!(f, "too many values of {name} are missing to start from"),
            Self::Implicit => {
                f.write_str("the data are not periodic, and a left side stands on a right side too")
            }
            Self::TooShort(axis) => write!(f, "{axis} has no points besides its boundary values"),
            Self::Pressure => f.write_str("the data are not periodic, and an incompressible flow needs the pressure at their edges"),
            Self::Scattered => f.write_str("the samples are scattered, and equations are solved only on a grid"),
Self::Equations(reason) => f.write_str(reason),
            Self::TooLarge => {
                f.write_str("the data are not periodic, and a frame has over a million points")
            }
        }
    }
}
