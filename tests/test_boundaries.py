"""Outside the write path, a state is read through `View`. lint-imports cannot hold this, as it sees only modules."""

import ast
import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "stream_er"
READERS = "auditing cli embedded explaining frames learning live monitoring reporting web".split()
EXCEPTIONS = {
    "auditing/invariants.py",  # checks the tables against each other
    "auditing/scratch.py",  # runs the engine on a snapshot
    "embedded/checks/ownership.py",  # the writer's guard, which looks for any row under the worker's prefixes
    "web/writer.py",  # writes
}
TABLES = {
    name
    for path in PACKAGE.rglob("*.py")
    for name in re.findall(r"^(\w+)(?::.*)? = (?:Packed)?Table\(", path.read_text(), re.MULTILINE)
}
INNER = TABLES | {"Graph", "Transaction", "TABLES"}


def reaches_inside(source):
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.ImportFrom(module=str(module), names=names) if module.startswith("stream_er"):
                if INNER & {alias.name for alias in names}:
                    return True
            case ast.Attribute(attr="tx") | ast.Attribute(ast.Attribute(attr="store"), "read" | "scan" | "snapshot"):
                return True
    return False


def test_only_the_write_path_knows_the_tables():
    paths = [path for folder in READERS for path in (PACKAGE / folder).rglob("*.py")]
    assert {path.relative_to(PACKAGE).as_posix() for path in paths if reaches_inside(path.read_text())} == EXCEPTIONS


@pytest.mark.parametrize(
    "source",
    [
        "view.tx.trim()",
        "resolver.store.scan(a, b)",
        "from stream_er.store.tables.mentions import MENTIONS",
        "from stream_er.store.tables.ties import MUST, OWN_TIES as rows",
        "from stream_er.engine.graph import Graph",
    ],
)
def test_each_way_in_is_noticed(source):
    assert reaches_inside(source)
