"""The user's own functions, which the configuration names as "module:function"."""

from math import isnan
from pkgutil import resolve_name
from typing import Any

from stream_er.errors import ConfigError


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
