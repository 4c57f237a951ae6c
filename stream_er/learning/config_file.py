"""Writing a configuration as a short, commented TOML file, with its model beside it."""

from pathlib import Path
from typing import Any

import msgspec
import tomli_w
from msgspec.structs import replace

from stream_er.config import Config
from stream_er.formats.output.safe_csv import open_output
from stream_er.matching.trained_model import Model

_TITLE = "# stream-er configuration. Keys that are left out have their defaults."
_FIELDS_TITLE = """\
# Column = type: person, organisation, address, text, list, long_text, email, phone, identifier, category, date,
# number or coordinates. Or in full: name = { type = "person", compare = ["jaro_winkler", "soft_tfidf"] }
# A role says what a field is to the entity: name = { type = "text", role = "name" }; see the manual on matching.
# With a model, after adding a field or changing a type or a role: stream-er train --config THIS_FILE SAMPLE"""
_SOURCES_TITLE = """\
# How each source's columns are read as those fields. Correct a line, or delete it to leave its column alone; then:
# stream-er train --config THIS_FILE SAMPLE"""
_COMMENTS = {
    "matching.model": "beside this file",
    "matching.duplicate_free": "no source lists an entity twice",
    "matching.threshold": "raise it for fewer false matches, lower it for fewer missed ones",
    "matching.placeholders": "further values that count as missing",
    "relational.alpha": "the weight of relations against attributes",
    "relational.threshold": "raise it for fewer false merges",
    "input.columns": "in any case or spacing",
}


def write_config(path: Path, config: Config, model: Model | None) -> str:
    """Says which files it wrote."""
    model_path = path.with_suffix(".model.json")
    path.parent.mkdir(parents=True, exist_ok=True)
    if model:
        model.save(model_path)
    with open_output(path) as file:
        file.write(_config_text(replace(config, matching=replace(config.matching, model=model and model_path.name))))
    return f"{path} and {model_path}" if model else str(path)


def _config_text(config: Config) -> str:
    """Beside what differs from the defaults, it shows the keys that are most often changed."""
    tables: dict[str, Any] = {"matching": {}, **msgspec.to_builtins(config)}
    if config.relational.types:
        tables["relational"] |= {"alpha": config.relational.alpha, "threshold": config.relational.threshold}
    else:
        tables["matching"] |= {"threshold": config.matching.threshold, "placeholders": config.matching.placeholders}
    blocks = [_TITLE, "\n".join(_entry(key, value) for key, value in tables.items() if not isinstance(value, dict))]
    for name, table in tables.items():
        if table and isinstance(table, dict):
            fields = table.pop("fields", None) if name == "matching" else None
            types = table.pop("types", ()) if name == "relational" else ()
            sources = table.pop("sources", ())
            blocks += [_table(f"[{name}]", table), *(_table("[[relational.types]]", entry) for entry in types)]
            if fields:
                blocks.append(_FIELDS_TITLE + "\n" + _table("[matching.fields]", fields))
            if sources and name == "matching":
                blocks.append(_SOURCES_TITLE)
            blocks += [_source(f"{name}.sources", entry) for entry in sources]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _source(path: str, entry: dict[str, Any]) -> str:
    """With a line for each column that is mapped."""
    rules = {key: table for key in ("rename", "split", "join") if (table := entry.pop(key, None))}
    own = {key: value for key, value in entry.items() if value}
    return "\n".join([_table(f"[[{path}]]", own), *(_table(f"[{path}.{key}]", table) for key, table in rules.items())])


def _table(header: str, table: dict[str, Any]) -> str:
    lines = [header]
    for key, value in table.items():
        comment = _COMMENTS.get(f"{header[1:-1]}.{key}")
        lines.append(_entry(key, value) + (f"  # {comment}" if comment else ""))
    return "\n".join(lines)


def _entry(key: str, value: Any) -> str:
    return tomli_w.dumps({key: 0}).removesuffix("0\n") + _inline(value)


def _inline(value: Any) -> str:
    """On one line, where the library would spread lists and tables over many."""
    if isinstance(value, dict):
        return "{ " + ", ".join(_entry(key, item) for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
