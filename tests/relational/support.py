import random

from msgspec.structs import replace

from benchmarks.relational_generator import word
from stream_er import Config, Resolver
from stream_er.config.matching import MatchingConfig
from stream_er.config.relational import RelationalConfig, TypeConfig
from stream_er.config.solver import SolverConfig
from stream_er.model import Mention, Nested

SOLVERS = ("relational", "cosum")
TYPES = (
    TypeConfig(name=("name",), context=("title",)),
    TypeConfig(type="author", name=("name",)),
    TypeConfig(type="paper", name=("title",), kind="text"),
)


def configured(solver="relational", duplicate_free=None, **settings):
    return Config(
        memory_mb=16,
        matching=MatchingConfig(duplicate_free=duplicate_free),
        solver=SolverConfig(name=solver),
        relational=replace(RelationalConfig(types=TYPES), **settings),
    )


def opened(folder, solver="relational", **settings):
    return Resolver(folder, configured(solver, **settings))


def paper(group, *names, **fields):
    """The ids are the group and the place: p1a, p1b."""
    return [Mention(group + chr(97 + n), {"name": name, **fields}, group=group) for n, name in enumerate(names)]


def unrelated_people(count):
    """Enough of them let a name be known to be rare."""
    rng = random.Random(count)
    return [Mention(f"s{n}", {"name": f"{word(rng)} {word(rng, 4)}"}) for n in range(count)]


def nested(group, title, *names):
    members = [replace(mention, type="author") for mention in paper(group, *names)]
    return Nested(Mention(group, {"title": title}, "paper"), tuple(members))


def merged(resolver):
    """The entities that have more than one member, each as text."""
    return sorted(" ".join(entity.members) for entity in resolver.entities() if len(entity.members) > 1)


def together(resolver, left, right):
    return resolver.entity_of(left).id == resolver.entity_of(right).id
