from stream_er import Config
from stream_er.config.matching import MatchingConfig
from stream_er.config.solver import SolverConfig

ADA = {"name": "Ada Lovelace", "email": "ada@analytical.example", "phone": "020 7946 0815", "city": "London"}
ALAN = {"name": "Alan Turing", "email": "alan@bletchley.example", "phone": "0161 496 0123", "city": "Wilmslow"}


def configured(unscored=-0.2, duplicate_free=None, **solver):
    return Config(
        memory_mb=16,
        matching=MatchingConfig(unscored=unscored, duplicate_free=duplicate_free),
        solver=SolverConfig(**solver),
    )


def entities(resolver):
    return {entity.id: entity.members for entity in resolver.entities()}


def clusters(resolver):
    return sorted(entities(resolver).values())


def replay(view, changes):
    for change in changes:
        view[change.entity] = change.members
        if not change.members:
            del view[change.entity]
    return view


def dump(resolver, tables=None):
    """Every stored row, as RocksDB has it."""
    return {key: value for key, value in resolver.store.scan(b"", b"") if tables is None or key[:1] in tables}
