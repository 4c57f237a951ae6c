import random

from stream_er import CannotLink, Config, Delete, Edge, Mention, MustLink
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


def people(count, seed=0):
    """Invented people with about three mentions each, some of them misspelt or incomplete."""
    chance = random.Random(seed)

    def word(length):
        return "".join(chance.choice("bcdfghklmnprstvz") + chance.choice("aeiou") for _ in range(length))

    persons = [
        {
            "name": f"{word(2).title()} {word(4).title()}",
            "email": f"{word(4)}@{word(2)}.example",
            "phone": f"0{chance.randrange(10**9, 10**10)}",
            "address": f"{chance.randrange(1, 300)} {word(3).title()} Road",
        }
        for _ in range(count // 3)
    ]
    mentions = []
    for number in range(count):
        fields = dict(chance.choice(persons))
        if chance.random() < 0.3:
            fields["name"] = fields["name"][:-2] + word(1)
        if chance.random() < 0.3:
            del fields[chance.choice(["email", "phone", "address"])]
        mentions.append(Mention(f"m{number}", fields))
    return mentions


def churn(mentions, seed=0):
    """The mentions in batches, with corrections, deletes, edges and judgements on earlier ones among them."""
    chance = random.Random(seed)
    for end in range(20, len(mentions) + 1, 20):
        a, b, c, d, e, f = chance.sample(mentions[:end], 6)
        judgement = chance.choice([MustLink, CannotLink])(c.id, d.id)
        yield [*mentions[end - 20 : end], Mention(a.id, b.fields), Delete(b.id), judgement, Edge(e.id, f.id, 2.0)]
