"""Reads the configuration from TOML, the environment and the state. A mistake names its key and the nearest one."""

import difflib
import json
import math
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect
from msgspec.structs import replace

from stream_er.config import Config
from stream_er.errors import ConfigError

ENVIRONMENT_PREFIX = "STREAM_ER_"
_TYPE_WORDS = {
    "str": "text",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
}


def load_config(path: str | Path) -> Config:
    """The file with the environment's overrides. `matching.model` is made absolute."""
    path = Path(path)
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        tables = tomllib.loads(re.sub(r"\r\n?", "\n", text))
    except OSError as error:
        raise ConfigError(f"{path} cannot be opened: {error.strerror}. `stream-er init` writes one.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"{path}, line {line}: the file is not UTF-8. Save it as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ConfigError(f"{path} is not valid TOML: {error}.") from None
    config = config_from_tables(tables, str(path))
    if config.matching.model:
        model = path.absolute().parent / Path(config.matching.model).expanduser()
        config = replace(config, matching=replace(config.matching, model=str(model)))
    return apply_environment(config, os.environ)


def config_from_tables(tables: Any, origin: str) -> Config:
    """`origin` says where the tables come from, for an error."""
    if mistakes := list(_mistakes(tables, inspect.type_info(Config), "")):
        raise ConfigError("\n".join(f"{origin}: {mistake}" for mistake in mistakes))
    try:
        return msgspec.convert(tables, Config)
    except msgspec.ValidationError as error:
        reason, _, key = str(error).partition(" - at `$.")
        reason = re.sub(r"`([\w |]+)`", _in_words, reason).replace("Object missing required field", "it needs the key")
        raise ConfigError(
            f"{origin}: {key.rstrip('`') or 'the top level'}: {reason[:1].lower()}{reason[1:]}."
        ) from None


def apply_environment(config: Config, environ: Mapping[str, str]) -> Config:
    """STREAM_ER_KAFKA__APP sets `app` in `[kafka]`, and STREAM_ER_MEMORY_MB a key of the top level."""
    tables, used = _as_tables(config), []
    for variable, text in sorted(environ.items()):
        keys = variable.removeprefix(ENVIRONMENT_PREFIX).lower().split("__")
        # Other variables share the prefix, such as those that Kubernetes sets for a service named stream-er.
        if variable.startswith(ENVIRONMENT_PREFIX) and (len(keys) > 1 or keys[0] in Config.__struct_fields__):
            table, expected = tables, inspect.type_info(Config)
            for key in keys[:-1]:
                table = table.setdefault(key, {})
                if not isinstance(table, dict):
                    raise ConfigError(f"{variable}: {key} is not a table. Set it as a whole.")
            for key in keys:
                expected = _key_types(expected).get(key) or getattr(expected, "value_type", inspect.AnyType())
            table[keys[-1]] = _parsed(text, expected)
            used.append(variable)
    return config_from_tables(tables, ", ".join(used)) if used else config


def config_to_bytes(config: Config) -> bytes:
    """JSON as Python writes it, which unlike the standard has -Infinity."""
    return json.dumps(_as_tables(config)).encode()


def config_from_bytes(data: bytes) -> Config:
    try:
        tables = json.loads(data)
    except ValueError as error:
        raise ConfigError(f"the stored configuration is damaged: {error}. Restore the state from a backup.") from None
    return config_from_tables(tables, "the stored configuration")


def _as_tables(config: Config) -> dict[str, Any]:
    return dict(msgspec.to_builtins(config))


def _in_words(found: re.Match[str]) -> str:
    return " or ".join(_TYPE_WORDS.get(name, f'"{name}"') for name in found[1].split(" | ") if name != "null")


def _options(expected: inspect.Type) -> list[inspect.Type]:
    if isinstance(expected, inspect.Metadata):
        return _options(expected.type)
    if isinstance(expected, inspect.UnionType):
        return [option for member in expected.types for option in _options(member)]
    return [expected]


def _key_types(expected: inspect.Type) -> dict[str, inspect.Type]:
    structs = [option for option in _options(expected) if isinstance(option, inspect.StructType)]
    tags = {struct.tag_field: inspect.AnyType() for struct in structs if struct.tag_field}
    return {field.encode_name: field.type for struct in structs for field in struct.fields} | tags


def _parsed(text: str, expected: inspect.Type) -> Any:
    """A variable's text as a TOML value, unless the key takes text. A list may also be written a,b."""
    options = _options(expected)
    if any(isinstance(option, (inspect.StrType, inspect.LiteralType)) for option in options):
        return text
    try:
        return tomllib.loads(f"value = {text.lower() if text in ('True', 'False') else text}")["value"]
    except tomllib.TOMLDecodeError:
        takes_list = any(isinstance(option, inspect.CollectionType) for option in options)
        return [item.strip() for item in text.split(",") if item.strip()] if takes_list else text


def _mistakes(value: Any, expected: inspect.Type, path: str) -> Iterator[str]:
    """Unknown keys and choices, all of them, which msgspec would report one at a time and without a suggestion."""
    options = _options(expected)
    if isinstance(value, dict) and (known := _key_types(expected)):
        for key, item in value.items():
            if key in known:
                yield from _mistakes(item, known[key], f"{path}.{key}".lstrip("."))
            else:
                yield _unknown_key(key, known, path)
    elif isinstance(value, float) and math.isnan(value):
        yield f"{path} is nan. Give it a number."
    elif isinstance(value, str) and not any(isinstance(option, inspect.StrType) for option in options):
        choices = [str(c) for option in options if isinstance(option, inspect.LiteralType) for c in option.values]
        if choices and value not in choices:
            hint = f' Did you mean "{nearest}"?' if (nearest := _nearest(value, choices)) else ""
            yield f'{path} cannot be "{value}".{hint} The choices are {", ".join(choices)}.'
    for option in options:
        if isinstance(value, dict) and isinstance(option, inspect.DictType):
            for key, item in value.items():
                yield from _mistakes(key, option.key_type, f"a key of {path}")
                yield from _mistakes(item, option.value_type, f"{path}.{key}")
        elif isinstance(value, (list, tuple)) and isinstance(option, inspect.CollectionType):
            for index, item in enumerate(value):
                yield from _mistakes(item, option.item_type, f"{path}[{index}]")


def _unknown_key(key: str, known: Iterable[str], path: str) -> str:
    prefix = f"{path}." if path else ""
    homes = [table for table, kind in _key_types(inspect.type_info(Config)).items() if key in _key_types(kind)]
    if nearest := _nearest(key, known, cutoff=0.8 if homes else 0.6):
        hint = f'Did you mean "{prefix}{nearest}"?'
    elif homes:
        hint = f"It belongs under [{homes[0]}]."
    elif key in Config.__struct_fields__:
        hint = "It belongs at the top level, above the first table."
    else:
        hint = f'The nearest is "{_nearest(key, known, cutoff=0)}"; the keys here are {", ".join(known)}.'
    return f'the key "{prefix}{key}" is unknown. {hint}'


def _nearest(word: str, choices: Iterable[str], cutoff: float = 0.5) -> str | None:
    return next(iter(difflib.get_close_matches(word.lower(), list(choices), n=1, cutoff=cutoff)), None)
