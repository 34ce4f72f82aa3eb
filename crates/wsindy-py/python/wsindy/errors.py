"""What wsindy raises and warns of."""

import warnings
from collections.abc import Iterable

from ._messages import reworded


class Error(Exception):
    """Any error from wsindy. Its message gives the cause and the remedy."""


class InputError(Error, ValueError):
    """Wrong data or options: what the command line exits with 2 on."""


class MissingFileError(InputError, FileNotFoundError):
    """A data or model file is not there."""


class Failure(Error, RuntimeError):
    """The input was sound, but the work failed, as on a full disk."""


class WsindyWarning(UserWarning):
    """Something to know before trusting a result."""


def warn_of(messages: Iterable[str]) -> None:
    """Warns at the line that called the public function."""
    for message in messages:
        warnings.warn(reworded(message), WsindyWarning, stacklevel=3)
