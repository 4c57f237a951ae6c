"""Seeded records of invented firms and people, and ways to resolve them."""

import random
from collections import defaultdict
from typing import get_args

from benchmarks.accuracy import stream
from stream_er import Config, Mention
from stream_er.config.matching import FieldType
from stream_er.evaluation import pairwise
from stream_er.training import Trained

TYPES = get_args(FieldType)
UNTRAINED = Trained(Config(), None, [], [])
_TRADES = ("Trading", "Foods", "Motors", "Logistics", "Bakery", "Systems")


def word(chance, syllables=3):
    return "".join(chance.choice("bdfgklmnprstvz") + chance.choice("aeiou") for _ in range(syllables)).title()


def misspelt(chance, text):
    at = chance.randrange(1, len(text))
    return text[:at] + chance.choice("123456789" if text[at].isdigit() else "aeilnrst") + text[at + 1 :]


def firm(chance):
    return {
        "name": f"{word(chance, 5)} {chance.choice(_TRADES)}" + " LTD" * (chance.random() < 0.9),
        "address": f"{chance.randint(1, 200)} {word(chance)} Street",
        "city": word(random.Random(chance.randrange(12))),
        "phone": f"020 {chance.randint(1000, 9999)} {chance.randint(1000, 9999)}",
        "tax_id": str(chance.randrange(10**8, 10**9)),
    }


def household(chance):
    surname, home = word(chance), firm(chance)
    given = dict.fromkeys(word(random.Random(chance.randrange(300))) for _ in range(chance.randint(1, 4)))
    return [
        {"first_name": name, "surname": surname}
        | {"born": f"{chance.randint(1940, 2005)}-{chance.randint(1, 12):02}-{chance.randint(1, 28):02}"}
        | {field: home[field] for field in ("address", "city", "phone")}
        for name in given
    ]


def sightings(originals, chance, copies=(0, 0, 1, 2), prefix=""):
    """Each original and some copies with one error each, shuffled. An id is entity-copy."""
    mentions = []
    for entity, original in enumerate(originals):
        mentions.append(Mention(f"{prefix}{entity}-0", original))
        for copy in range(chance.choice(copies)):
            field = chance.choice(list(original))
            mentions.append(
                Mention(f"{prefix}{entity}-{copy + 1}", original | {field: misspelt(chance, original[field])})
            )
    chance.shuffle(mentions)
    return mentions


def firms(count, seed=0, copies=(0, 0, 1, 2), prefix="", **same):
    chance = random.Random(seed)
    return sightings([firm(chance) | same for _ in range(count)], chance, copies, prefix)


def truth_of(mentions):
    return {mention.id: mention.id.partition("-")[0] for mention in mentions}


def scores(mentions, trained=UNTRAINED):
    return pairwise(stream(mentions, trained), truth_of(mentions))


def groups(assignments):
    members = defaultdict(set)
    for mention, entity in assignments.items():
        members[entity].add(mention)
    return {frozenset(group) for group in members.values()}
