"""Synthetic groups: the generator of Bhattacharya and Getoor, and households that are surveyed more than once."""

import random
from typing import TypeAlias

from stream_er.model import Mention

Labelled: TypeAlias = tuple[list[Mention], dict[str, str]]
"""Mentions, and the entity of each."""

_SYLLABLES = [consonant + vowel for consonant in "bdfghklmnprstvz" for vowel in "aeiou"]


def word(rng: random.Random, syllables: int = 3) -> str:
    return "".join(rng.choices(_SYLLABLES, k=syllables)).capitalize()


def mistyped(rng: random.Random, text: str, chance: float) -> str:
    if rng.random() >= chance:
        return text
    place = rng.randrange(1, len(text))
    return text[:place] + rng.choice("0123456789" if text[place].isdigit() else "aeinrst") + text[place + 1 :]


def collaborations(
    entities: int = 100,
    relationships: int = 200,
    groups: int = 500,
    ambiguity: float = 0.3,
    continuing: float = 0.5,
    seed: int = 0,
) -> Labelled:
    """The paper's N, M, R, p_a and p_c. Its attribute is a number with Gaussian noise; here it is a noisy name."""
    rng = random.Random(seed)
    names: list[tuple[str, str]] = []
    for _ in range(entities):
        names.append(rng.choice(names) if names and rng.random() < ambiguity else (word(rng), word(rng, 4)))
    neighbours: list[set[int]] = [set() for _ in names]
    for _ in range(relationships):
        left, right = rng.sample(range(entities), 2)
        neighbours[left].add(right)
        neighbours[right].add(left)
    mentions, truth = [], {}
    for group in range(groups):
        members = [rng.randrange(entities)]
        others = rng.sample(sorted(neighbours[members[0]]), len(neighbours[members[0]]))
        while others and rng.random() < continuing:
            members.append(others.pop())
        for entity in members:
            given, surname = names[entity]
            name = f"{given[0] + '.' if rng.random() < 0.2 else given} {mistyped(rng, surname, 0.05)}"
            mentions.append(Mention(f"r{len(mentions)}", {"name": name}, group=f"g{group}"))
            truth[mentions[-1].id] = str(entity)
    return mentions, truth


def households(count: int = 500, surveys: int = 3, birth_dates: bool = True, seed: int = 0) -> Labelled:
    """People with few and skewed names. Between surveys some move house, and some members are missed or mistyped."""
    rng = random.Random(seed)
    given_names, surnames, streets = ([word(rng) for _ in range(size)] for size in (40, 60, 200))
    mentions, truth = [], {}
    for household in range(count):
        [surname] = rng.choices(surnames, [1 / rank for rank in range(1, len(surnames) + 1)])
        people = [
            (given, f"{rng.randint(1930, 2015)}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}")
            for given in rng.sample(given_names, rng.randint(1, 5))
        ]
        address = ""
        for survey in range(surveys):
            if not address or rng.random() < 0.25:
                address = f"{rng.randint(1, 200)} {rng.choice(streets)} Street"
            for person, (given, born) in enumerate(people):
                if rng.random() < 0.9:
                    fields = {"first_name": mistyped(rng, given, 0.05), "last_name": surname, "address": address}
                    fields |= {"born": mistyped(rng, born, 0.05)} if birth_dates else {}
                    mentions.append(Mention(f"r{len(mentions)}", fields, group=f"h{household}/{survey}"))
                    truth[mentions[-1].id] = f"{household}/{person}"
    return mentions, truth
