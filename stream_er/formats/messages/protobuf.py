"""Protobuf messages, decoded by the .proto files that a schema registry holds."""

import datetime
import subprocess
import sys
from collections.abc import Iterator, Mapping
from decimal import Decimal
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory
from google.protobuf.message import DecodeError

from stream_er.errors import InputError

_COMPILER_SECONDS = 120
_SUPPLIED = {
    "confluent/meta.proto": """
        syntax = "proto3"; package confluent; import "google/protobuf/descriptor.proto";
        message Meta { string doc = 1; map<string, string> params = 2; repeated string tags = 3;
                       repeated Rule rules = 4; }
        message Rule { string name = 1; string doc = 2; string expr = 3; string sql = 4; }
        extend google.protobuf.FileOptions { Meta file_meta = 1088; }
        extend google.protobuf.MessageOptions { Meta message_meta = 1088; }
        extend google.protobuf.FieldOptions { Meta field_meta = 1088; }
        extend google.protobuf.EnumOptions { Meta enum_meta = 1088; }
        extend google.protobuf.EnumValueOptions { Meta enum_value_meta = 1088; }""",
    **dict.fromkeys(
        ("confluent/type/decimal.proto", "confluent/types/decimal.proto"),
        """syntax = "proto3"; package confluent.type;
        message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }""",
    ),
}
"""A registry knows these and Google's by heart, so a schema imports them without a reference."""


class ProtobufSchema:
    connect_name = None

    def __init__(self, label: str, text: str, references: Mapping[str, str]) -> None:
        """`references` has the text of each file that it imports, by that file's name."""
        self._label = label
        pool = descriptor_pool.DescriptorPool()
        files = _compiled(label, text, references)
        for file in files:
            pool.Add(file)
        self._file, self._outline = pool.FindFileByName(files[-1].name), files[-1]

    def decode(self, data: bytes) -> Any:
        """It starts with the indexes that lead to its type in the file: their number, or just 0 for the first type."""
        try:
            rest = iter(data)
            first, *inner = [_zigzag(rest) for _ in range(_zigzag(rest))] or [0]
            kind = self._file.message_types_by_name[self._outline.message_type[first].name]
            for index in inner:
                kind = kind.nested_types[index]
            return _record(message_factory.GetMessageClass(kind).FromString(bytes(rest)))
        except (DecodeError, json_format.Error, LookupError, TypeError, ValueError, ArithmeticError, RecursionError):
            raise InputError(
                f"the message is not valid Protobuf of {self._label}. Check its producer.", "protobuf"
            ) from None


def _zigzag(data: Iterator[int]) -> int:
    """A count or an index, which is never negative."""
    number = 0
    for shift, byte in zip(range(0, 28, 7), data, strict=False):
        number |= (byte & 0x7F) << shift
        if byte < 0x80 and not number & 1:
            return number >> 1
    raise ValueError


def _record(message: Any) -> Any:
    match message.DESCRIPTOR.full_name:
        case "google.protobuf.Timestamp":
            return message.ToDatetime()
        case "google.type.Date" if message.year and message.month and message.day:
            return datetime.date(message.year, message.month, message.day)
        case "confluent.type.Decimal":
            return Decimal(f"{int.from_bytes(message.value, signed=True)}e{-message.scale}")
        case "google.protobuf.Struct" | "google.protobuf.Value" | "google.protobuf.ListValue":
            return json_format.MessageToDict(message)
        case _ if message.DESCRIPTOR.file.name == "google/protobuf/wrappers.proto":
            return message.value
    present = (field for field in message.DESCRIPTOR.fields if not field.has_presence or message.HasField(field.name))
    return {field.name: _field(field, getattr(message, field.name)) for field in present}


def _field(field: Any, value: Any) -> Any:
    if field.message_type and field.message_type.GetOptions().map_entry:
        return {str(key): _item(field.message_type.fields_by_name["value"], value[key]) for key in sorted(value)}
    return [_item(field, item) for item in value] if field.is_repeated else _item(field, value)


def _item(field: Any, value: Any) -> Any:
    if field.enum_type and value in field.enum_type.values_by_number:
        return field.enum_type.values_by_number[value].name
    return _record(value) if field.message_type else value


def _compiled(label: str, text: str, references: Mapping[str, str]) -> list[Any]:
    """The descriptors of all that the schema imports, and last its own."""
    if not (find_spec("grpc_tools") and find_spec("google.type")):
        raise InputError(
            f"{label} is Protobuf, which needs an extra. In stream-er's folder, run: pip install '.[protobuf]'",
            "schema",
        )
    google_types = Path(next(iter(import_module("google.type").__path__)))
    with TemporaryDirectory() as name:
        folder = Path(name).resolve()
        sources, main, output = folder / "sources", "stream-er-schema.proto", folder / "descriptors"
        for path, source in (*_SUPPLIED.items(), *references.items(), (main, text)):
            _write(sources, path, source, label)
        includes = [f"-I{sources}", f"-Igoogle/type={google_types}"]
        command = [sys.executable, "-m", "grpc_tools.protoc", *includes, "--include_imports", f"-o{output}", main]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=_COMPILER_SECONDS)
        if done.returncode:
            raise InputError(f"{label} is not valid Protobuf: {done.stderr.strip()[:200]}", "schema")
        return list(descriptor_pb2.FileDescriptorSet.FromString(output.read_bytes()).file)


def _write(folder: Path, path: str, source: str, label: str) -> None:
    if folder not in (file := (folder / path).resolve()).parents:
        raise InputError(f"{label} imports a file from outside its own folder.", "schema")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(source, "utf-8")
