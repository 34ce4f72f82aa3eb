//! The formats that are stored in HDF5: plain HDF5, netCDF-4, MATLAB v7.3 and pandas' tables.

mod catalogue;
mod links;
mod pandas;
mod scales;

pub(super) use catalogue::catalogue;
pub(super) use pandas::PANDAS;
