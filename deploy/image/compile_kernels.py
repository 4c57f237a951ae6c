"""Fills Numba's cache by resolving a little of everything, so that a container does not compile at its start."""

import random
from itertools import combinations
from tempfile import TemporaryDirectory

from stream_er import CannotLink, Config, Delete, Edge, Mention, MustLink, Resolver, assess
from stream_er.auditing.objective import weigh_parts
from stream_er.training import configure

RECORD = {"name": "Ada Lovelace", "email": "ada@analytical.example", "born": "1815-12-10"}

chance = random.Random(0)
words = ["".join(chance.choices("abcdefghijklmnop", k=7)) for _ in range(120)]
people = [{"name": f"{words[n]} {words[n + 1]}", "city": words[n + 2]} for n in range(0, len(words), 3)]
mentions = [Mention(str(number), chance.choice(people)) for number in range(120)]
config, model, _, _ = configure(mentions, Config())

with TemporaryDirectory() as folder, Resolver(folder, config, model) as resolver:
    resolver.load(mentions)
    for pending in resolver.rescore(config, model):
        pending.commit()

with TemporaryDirectory() as folder, Resolver(folder) as resolver:
    resolver.apply([Mention(name, RECORD) for name in "abcd"])
    resolver.apply([MustLink("a", "b"), CannotLink("b", "c"), Delete("d")])
    resolver.prepare([Mention("e", RECORD)]).discard()
    resolver.explain("a", "c")
    resolver.explain_entity("a")
    resolver.search(RECORD)
    assess(resolver.view())

    # An entity past the window is contracted.
    resolver.apply([Edge(f"big-{left}", f"big-{right}", 5.0) for left, right in combinations(range(60), 2)])
    resolver.apply([Edge("big-0", "big-1", 6.0)])
    weigh_parts(resolver.view(), [(1, 2)])

    # Conflicts of rising size take the solver up each rung of its ladder.
    for size in (4, 8, 11, 18, 26):
        nodes = [f"{size}-{number}" for number in range(size)]
        resolver.apply([Edge(left, right, chance.uniform(-1, 1)) for left, right in combinations(nodes, 2)])
    while improvements := resolver.improvements():
        resolver.apply(improvements)
