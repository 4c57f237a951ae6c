"""The user's own functions, which the configuration names as "module:function"."""

from collections.abc import Callable, Sequence
from math import isnan, log
from pkgutil import resolve_name
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_er.config.matching import MatchingConfig
from stream_er.errors import ConfigError
from stream_er.model import Mention

_MOST_OWN_WEIGHT = 1e6


class Extension:
    """Calls one, and turns its failures into errors that name it."""

    def __init__(self, name: str, role: str) -> None:
        self._title = f'the {role} "{name}"'
        try:
            self._function = resolve_name(name)
        except (ImportError, AttributeError, ValueError) as error:
            raise ConfigError(
                f"cannot load {self._title}: {error}. "
                'Write it as "module:function", and install the module or put its folder on PYTHONPATH.'
            ) from error
        if not callable(self._function):
            raise ConfigError(f'{self._title} is not a function. Write it as "module:function".')

    def number(self, *arguments: Any) -> float:
        try:
            result = float(self._function(*arguments))
        except Exception as error:
            raise ConfigError(f"{self._title} failed with {error!r}. It must return a number for any input.") from error
        if isnan(result):
            raise ConfigError(f"{self._title} returned nan. It must return a number for any input.")
        return result

    def texts(self, *arguments: Any) -> list[str]:
        try:
            result = self._function(*arguments) or ()
            return [result] if isinstance(result, str) else [str(item) for item in result]
        except Exception as error:
            raise ConfigError(f"{self._title} failed with {error!r}. It must return a list of keys.") from error


class LastWord:
    """What the user's scorer and threshold make of the weights."""

    def __init__(self, config: MatchingConfig) -> None:
        self._scorer = Extension(config.scorer, "scorer") if config.scorer else None
        self._threshold = log(config.threshold / (1 - config.threshold))

    def __call__(
        self, weights: NDArray[np.float64], ends: Callable[[], tuple[Sequence[Mention], Sequence[Mention]]]
    ) -> NDArray[np.float64]:
        if scorer := self._scorer:
            pairs = zip(*ends(), weights.tolist(), strict=True)
            own = [scorer.number(left.fields, right.fields, weight) for left, right, weight in pairs]
            weights = np.clip(own, -_MOST_OWN_WEIGHT, _MOST_OWN_WEIGHT)
        return weights - self._threshold if self._threshold else weights
