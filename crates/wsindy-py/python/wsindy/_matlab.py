"""What `scipy.io.loadmat` returns, read by the rules for its file."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from typing import Any

from .errors import InputError


def is_loadmat(data: Any) -> bool:
    return isinstance(data, Mapping) and "__header__" in data


class Saved:
    """The dicts as files again, so that cells and structs mean what they did. They go with this."""

    def __init__(self, items: Sequence[Mapping[str, Any]]) -> None:
        # Whoever has such a dict has SciPy.
        from scipy.io import savemat
        from scipy.io.matlab import MatlabFunction, MatlabOpaque, MatWriteError

        self._folder = tempfile.TemporaryDirectory(prefix="wsindy-")
        self.paths = [os.path.join(self._folder.name, f"loadmat{i + 1}") for i in range(len(items))]
        for path, item in zip(self.paths, items, strict=True):
            variables = {
                name: value
                for name, value in item.items()
                if not name.startswith("_") and not isinstance(value, MatlabFunction | MatlabOpaque)
            }
            try:
                savemat(path, variables, appendmat=False, long_field_names=True)
            except (MatWriteError, TypeError, ValueError) as error:
                raise InputError(
                    f"the dict from loadmat cannot be read ({error}). Give the file's path."
                ) from None

    def __del__(self) -> None:
        if hasattr(self, "_folder"):
            self._folder.cleanup()
