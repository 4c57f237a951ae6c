"""Single values: what counts as missing, and how ids, versions and typed cells are spelt."""

import datetime
import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from stream_er.errors import InputError

MAX_ID_LENGTH = 1_000
_EXACT_FLOATS = 2**53
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)

_FILLER = " \t\r\n\u00a0\u200b\u3000-‐‑‒–—―_.?*/\\"
_PHRASES = frozenset({
    "", "n/a", "n.a", "n / a", "#n/a", "#na", "<na>", "<null>", "(null)", "[null]", "(none)", "(blank)", "(empty)",
    "[]", "{}", '""', "''", "unknown", "(unknown)", "[unknown]", "undefined", "missing", "not available",
    "not applicable", "not known", "not provided", "not specified", "unspecified", "no data", "none",
    "#value!", "#ref!", "#div/0!", "#name", "#null!", "#num!", "0000-00-00",
})  # fmt: skip
# Na, Nan, Nat, Nil and Null are people's names, so these count only as programs spell them.
_EXACT = frozenset({"NA", "null", "NULL", "nan", "NaN", "NaT", "\\N"})
_LONGEST_PHRASE = max(map(len, _PHRASES))


class TypedText(str):
    """A typed cell's text, for a reader that will write the cell out again."""

    value: Any

    def __new__(cls, text: str, value: Any) -> "TypedText":
        own = super().__new__(cls, text)
        own.value = value
        return own


def is_missing(value: object) -> bool:
    """Whether a value says nothing: None, NaN, blank, `null`, `N/A`, `---`, or a list of only such values."""
    if isinstance(value, str):
        core = value.strip(_FILLER)
        if len(core) > _LONGEST_PHRASE:
            return core.isspace()
        return core.lower() in _PHRASES or value.strip() in _EXACT or core.isspace()
    if isinstance(value, (list, tuple)):
        return all(map(is_missing, value))
    return value is None or (isinstance(value, float) and math.isnan(value))


def shown(value: object) -> str:
    """A value quoted for an error message: short, on one line and free of control characters."""
    if isinstance(value, (dict, list)):
        return "{...}" if isinstance(value, dict) else "[...]"
    text = f'"{repr(value[:80])[1:-1]}"' if isinstance(value, str) else repr(value)
    return text if len(text) <= 70 else text[:67] + "..."


def as_id(value: object, what: str = "id") -> str:
    """The id as trimmed text, so that 17, 17.0 and "17" are one id."""
    if isinstance(value, str):
        text = value.strip()
    elif value is None:
        text = ""
    elif isinstance(value, int) and not isinstance(value, bool):
        text = str(value)
    elif isinstance(value, float) and abs(value) < _EXACT_FLOATS:
        text = cell_text(value)
    else:
        raise InputError(f"the {what} {shown(value)} is neither text nor an exact number. Send it as text.", "id")
    if not text:
        raise InputError(f"the {what} is empty or absent.", "id")
    if len(text) > MAX_ID_LENGTH or "\0" in text:
        raise InputError(f"the {what} {shown(text)} has a NUL or over {MAX_ID_LENGTH:,} characters. Shorten it.", "id")
    return text


def as_version(value: object) -> int | None:
    """A whole number as it is, and an ISO timestamp as microseconds since 1970 (UTC unless it has a zone)."""
    if value is None or value == "":
        return None
    try:
        text = "" if isinstance(value, (dict, list)) else cell_text(value).strip()
        if re.fullmatch(r"-?[0-9]{1,19}", text):
            if abs(int(text)) < 2**63:
                return int(text)
        elif text[4:5] == "-":
            moment = datetime.datetime.fromisoformat(text)
            return (moment.replace(tzinfo=moment.tzinfo or datetime.UTC) - _EPOCH) // datetime.timedelta.resolution
    except (ValueError, OverflowError):
        pass
    raise InputError(f"the version {shown(value)} is neither a 64-bit whole number nor an ISO timestamp.", "version")


def plain_value(value: Any) -> Any:
    """A value of pandas or NumPy as Python's own. NaT and pd.NA are None, and times are text. Others stay."""
    if value is None or type(value) in (str, int, float, bool):
        return value
    kind = type(value).__name__
    if isinstance(value, Mapping) or (kind == "Series" and hasattr(value, "items")):
        return {str(key): plain_value(item) for key, item in value.items()}
    if kind in ("NaTType", "NAType", "MaskedConstant"):
        return None
    if kind in ("float32", "float16"):  # widened directly, 0.1 would become 0.10000000149
        return float(str(value))
    if kind in ("datetime64", "timedelta64"):
        return plain_value(value.astype(f"{kind}[us]").item())
    if isinstance(value, list | tuple | set | frozenset) or getattr(value, "ndim", 0) > 0:
        return list(map(plain_value, sorted(value, key=str) if isinstance(value, set | frozenset) else value))
    if hasattr(value, "dtype") and hasattr(value, "item"):
        return value.item() if kind != "longdouble" else float(value)
    if isinstance(value, datetime.date | datetime.timedelta) or kind in ("Period", "Interval"):
        return cell_text(value)
    return value


def cell_text(value: Any) -> str:
    """A typed value as a clean CSV file would have it: 7.0 is 7, and dates are ISO."""
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        if not math.isfinite(value):
            return "" if math.isnan(value) else repr(value)
        return str(int(value)) if value.is_integer() and abs(value) < _EXACT_FLOATS else repr(value)
    if isinstance(value, datetime.datetime) and value.tzinfo is None and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat()
    if isinstance(value, Decimal):
        return format(value, "f") if abs(value.adjusted()) < 100 else str(value)
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return value.hex()
    return str(value)
