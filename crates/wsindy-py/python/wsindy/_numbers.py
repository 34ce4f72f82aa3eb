"""Values of any dtype, dates among them, as the numbers that the Rust code reads."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Array: TypeAlias = NDArray[np.float64]

# For each of pandas' periods that has no fixed length: its length, and the unit of that.
_CALENDAR = {"Y": (1, "years"), "A": (1, "years"), "Q": (3, "months"), "M": (1, "months")}


def is_period(values: Any) -> bool:
    return str(getattr(values, "dtype", "")).startswith("period[")


def is_cftime(values: NDArray[Any]) -> bool:
    """Whether these are dates of a climate model's calendar, such as one without leap years."""
    return values.dtype.kind == "O" and values.size > 0 and hasattr(values.flat[0], "calendar")


def numbers(name: object, values: Any) -> tuple[Array, str | None]:
    """Aligned f64 with NaN for what is masked, and the unit if the values were times."""
    if is_period(values):
        return _periods(name, getattr(values, "array", values))
    array = np.asanyarray(values)
    if is_cftime(array):
        # Only differences count, so the day is arbitrary. The hour tells dates from times.
        first = array.flat[0]
        midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
        array = np.datetime64(0, "us") + (array - midnight).astype("m8[us]")
    if array.dtype.kind in "mM":
        known = array[~np.isnat(array)]
        dates = array.dtype.kind == "M" and bool((known == known.astype("M8[D]")).all())
        array = array.astype("M8[D]") if dates else array
        since = array - array[~np.isnat(array)].min() if known.size else array - array
        unit = "days" if dates else "seconds"
        return since / np.timedelta64(1, "D" if dates else "s"), f"{unit} since the first"
    try:
        if array.dtype.kind not in "biufO":
            raise TypeError
        array = np.ma.filled(array.astype(np.float64, copy=False), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} holds {array.dtype}. Give real numbers.") from None
    return np.require(array, requirements=["ALIGNED", "ENSUREARRAY"]), None


def _periods(name: object, periods: Any) -> tuple[Array, str | None]:
    """Months and years stay so, since in days their steps would be uneven."""
    frequency = periods.freqstr.split("-")[0].lstrip("0123456789")
    if frequency not in _CALENDAR or periods.isna().all():
        return numbers(name, periods.to_timestamp().to_numpy())
    length, unit = _CALENDAR[frequency]
    counts = np.where(periods.isna(), np.nan, periods.asi8)
    return length * (counts - np.nanmin(counts)), f"{unit} since the first"
