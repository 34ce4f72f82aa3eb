"""Finds differential equations from noisy data by weak-form sparse regression (WSINDy).

>>> import wsindy
>>> data = wsindy.simulate("lorenz", stride=50, noise_ratio=0.05)
>>> model = wsindy.fit(data)
>>> list(model.coefficients["z"])
['x*y', 'z']
"""

from ._accounts import Inspection, Theory, inspect, theory
from ._estimator import WSINDy
from ._fitting import WeakSystem, fit, weak_system
from ._model import Equation, Model, Prediction, Run, Rung, Term, load_model
from ._native import VERSION
from ._simulation import Simulation, simulate
from ._sources import Data
from ._studies import Results, load_results, study
from .errors import Error, Failure, InputError, MissingFileError, WsindyWarning

__version__ = VERSION
__all__ = [
    "Data",
    "Equation",
    "Error",
    "Failure",
    "InputError",
    "Inspection",
    "MissingFileError",
    "Model",
    "Prediction",
    "Results",
    "Run",
    "Rung",
    "Simulation",
    "Term",
    "Theory",
    "WSINDy",
    "WeakSystem",
    "WsindyWarning",
    "fit",
    "inspect",
    "load_model",
    "load_results",
    "simulate",
    "study",
    "theory",
    "weak_system",
]
