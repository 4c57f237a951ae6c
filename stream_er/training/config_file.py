"""Writing a configuration as a short, commented TOML file, with its model beside it."""

from pathlib import Path
from typing import Any

import msgspec
import tomli_w
from msgspec.structs import replace

from stream_er.config import Config
from stream_er.config.matching import MatchingConfig
from stream_er.formats.clusters import open_output
from stream_er.matching.model import Model

_TITLE = """\
# stream-er configuration. Keys that are left out have their defaults.
# After adding a field or changing a type, train again: stream-er train --config THIS_FILE SAMPLE
"""
_FIELDS_TITLE = """\
# Column = type: person, organisation, address, text, list, long_text, email, phone, identifier, category, date,
# number or coordinates. Or in full: name = { type = "person", compare = ["jaro_winkler", "soft_tfidf"] }"""
_COMMENTS = {
    "model": "beside this file",
    "duplicate_free": "no source lists an entity twice",
    "threshold": "raise it for fewer false matches, lower it for fewer missed ones",
    "placeholders": "further values that count as missing",
    "columns": "other spellings of these headers are read as these",
}


def write_config(path: Path, config: Config, model: Model) -> Path:
    """Returns the path of the model."""
    model_path = path.with_suffix(".model.json")
    path.parent.mkdir(parents=True, exist_ok=True)
    model.save(model_path)
    with open_output(path) as file:
        file.write(_config_text(replace(config, matching=replace(config.matching, model=model_path.name))))
    return model_path


def _config_text(config: Config) -> str:
    tables = msgspec.to_builtins(config)
    matching, defaults = tables.pop("matching"), MatchingConfig()
    fields = matching.pop("fields", {})
    matching |= {key: matching.get(key, getattr(defaults, key)) for key in ("threshold", "placeholders")}
    lines = [_TITLE, *(_entry(key, value) + "\n" for key, value in tables.items() if not isinstance(value, dict))]
    lines += ["[matching]", *_commented(matching), "", _FIELDS_TITLE, "[matching.fields]"]
    lines += [_entry(name, field) for name, field in fields.items()]
    for name, table in tables.items():
        if table and isinstance(table, dict):
            lines += ["", f"[{name}]", *_commented(table)]
    return "\n".join(lines) + "\n"


def _commented(table: dict[str, Any]) -> list[str]:
    return [_entry(key, value) + (f"  # {_COMMENTS[key]}" if key in _COMMENTS else "") for key, value in table.items()]


def _entry(key: str, value: Any) -> str:
    return tomli_w.dumps({key: 0}).removesuffix("0\n") + _inline(value)


def _inline(value: Any) -> str:
    """On one line, where the library would spread lists and tables over many."""
    if isinstance(value, dict):
        return "{ " + ", ".join(_entry(key, item) for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
