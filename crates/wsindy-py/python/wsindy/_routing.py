"""scikit-learn's metadata routing, for an estimator that does not need scikit-learn."""

import copy
from typing import Any, Self

from .errors import InputError

# What each method takes from a pipeline or a search, unless the user says otherwise.
_TAKEN = {"fit": ("t", "feature_names"), "predict": ("t",), "score": ("t",)}


class Routed:
    """Asks for the times wherever they are given, since without them the rates mean nothing."""

    def get_metadata_routing(self) -> Any:
        """The `MetadataRequest` of `fit`, `predict` and `score`."""
        from sklearn.utils.metadata_routing import MetadataRequest

        # `clone` passes on the attribute of this name.
        if hasattr(self, "_metadata_request"):
            return copy.deepcopy(self._metadata_request)
        request = MetadataRequest(owner=type(self).__name__)
        for method, names in _TAKEN.items():
            for name in names:
                getattr(request, method).add_request(param=name, alias=True)
        # A pipeline's `score` always passes on `sample_weight`. None refuses all but None.
        request.score.add_request(param="sample_weight", alias=None)
        return request

    def set_fit_request(self, **aliases: bool | str | None) -> Self:
        """Whether `fit` takes `t` and `feature_names`, or under which name, as in `t="times"`."""
        return self._request("fit", aliases)

    def set_predict_request(self, **aliases: bool | str | None) -> Self:
        """Whether `predict` takes `t`, or under which name."""
        return self._request("predict", aliases)

    def set_score_request(self, **aliases: bool | str | None) -> Self:
        """Whether `score` takes `t`, or under which name."""
        return self._request("score", aliases)

    def _request(self, method: str, aliases: dict[str, bool | str | None]) -> Self:
        request = self.get_metadata_routing()
        for name, alias in aliases.items():
            if name not in _TAKEN[method]:
                raise InputError(f"{method} takes no {name!r}. Give {' or '.join(_TAKEN[method])}.")
            getattr(request, method).add_request(param=name, alias=alias)
        self._metadata_request: Any = request
        return self
