"""The library's messages name options as the command line does. Here they become arguments."""

import re
import shlex

_SWITCHES = "bounded force keep-all keep-outliers periodic wide"
_NUMBERS = """correlation degree derivatives noise-ratio outlier-size outliers proportional queries
    seed sigma spacing stride support threads threshold time-order trials trig"""
_TEXTS = """add-terms axes convolution data date-order decimal equations fields filter grid
    incompressible initial inputs memory method noise parameters sheet terms test-function time
    time-format trajectory"""
# The words that follow an option in a sentence, and so are not its value.
_PROSE = """adds and are can does for gives has have if in is keeps leaves lists may names needs or
    out puts reads renames replaces say swaps takes to turns with"""

_OPTION = "|".join(f"{_SWITCHES} {_NUMBERS} {_TEXTS}".split())
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_VALUE = (
    rf"(?!(?:{'|'.join(_PROSE.split())}|a coordinate|below \S+)(?![^\s.,;]|[.,]\S)|--)"
    rf"(?:{_QUOTED}|(?:'[^']*'(?:\\')?)+|[^\s;'\"]*[^\s;'\".,:`)])"
)
# Names from the user's data stand in double quotes, which the first branch passes over.
_MENTION = re.compile(
    rf"{_QUOTED}|(?<![^\s(`])--({_OPTION})(?![\w/-]|\.\w)(?: ({_VALUE}))?( (?=--))?"
)


def reworded(message: str) -> str:
    """`--axes x,t --spacing 0.1,0.2` becomes `axes="x,t", spacing=[0.1, 0.2]`."""
    return _MENTION.sub(_argument, message)


def _argument(found: re.Match[str]) -> str:
    option, value, more = found.groups()
    if option is None:
        return found[0]
    name, comma = option.replace("-", "_"), ", " if more else ""
    if option in _SWITCHES.split():
        return f"{name}=True" + (f" {value}" if value else "") + comma
    if value is None:
        return f"`{name}`{comma}"
    if option in _NUMBERS.split():
        value = f"[{value.replace(',', ', ')}]" if "," in value else value
    elif value.startswith("'"):
        value = repr(shlex.split(value)[0])
    elif not value.startswith('"'):
        value = f'"{value}"'
    return f"{name}={value}{comma}"
