"""A seeded stream of invented people with realistic skew, for any number of operations."""

import random
from array import array
from bisect import bisect
from collections.abc import Iterator
from itertools import accumulate

from stream_er import Delete, Mention

HUB_PERIOD = 200_000
HUB_SHARE = 0.015
"""In every period a new person draws this share of the stream, and so grows to about 2,700 mentions."""
_NEW_PERSON_SHARE = 0.3
_UPDATE_SHARE = 0.07
_DELETE_SHARE = 0.03
_SYLLABLES = [c + v + e for c in "bdfghjklmnprstvwz" for v in "aeiou" for e in ("", "", "n", "r", "l", "s")]
_DELETED = 0


class _Vocabulary:
    """Invented words whose frequencies follow Zipf's law."""

    def __init__(self, chance: random.Random, size: int, syllables: int, flattening: int) -> None:
        self._words = ["".join(chance.choices(_SYLLABLES, k=syllables)).title() for _ in range(size)]
        self._weights = list(accumulate(1 / (rank + flattening) for rank in range(size)))

    def draw(self, chance: random.Random) -> str:
        return self._words[bisect(self._weights, chance.random() * self._weights[-1])]


class Population:
    def __init__(self, seed: int = 0) -> None:
        self._seed = seed
        self._chance = chance = random.Random(seed)
        self._first_names = _Vocabulary(chance, 5_000, 2, 5)
        self._surnames = _Vocabulary(chance, 100_000, 3, 10)
        self._streets = _Vocabulary(chance, 50_000, 2, 20)
        self._cities = _Vocabulary(chance, 3_000, 3, 1)
        self._people = 0
        self.person_of = array("i")
        """For each mention, its person: 0 once it is deleted, and negative for a hub."""

    def operations(self, count: int) -> Iterator[Mention | Delete]:
        """A repeat is of any earlier person, however long ago, so caches get no help from recency."""
        chance, person_of = self._chance, self.person_of
        for position in range(count):
            draw, earlier = chance.random(), chance.randrange(len(person_of) or 1)
            if draw < _UPDATE_SHARE + _DELETE_SHARE and person_of and person_of[earlier] != _DELETED:
                if draw < _DELETE_SHARE:
                    person_of[earlier] = _DELETED
                    yield Delete(f"m{earlier}")
                else:
                    yield Mention(f"m{earlier}", self.record(person_of[earlier]))
            else:
                person_of.append(self._next_person(position))
                yield Mention(f"m{len(person_of) - 1}", self.record(person_of[-1]))

    def record(self, person: int) -> dict[str, str]:
        """One sighting: each field may be missing or misspelt."""
        chance, fields = self._chance, self._truth(person)
        for name, value in list(fields.items()):
            draw = chance.random()
            if draw < (0.03 if name.endswith("name") else 0.2):
                del fields[name]
            elif draw > 0.9:
                place = chance.randrange(len(value))
                if value[place].isalnum():
                    letter = chance.choice("0123456789" if value[place].isdigit() else "aeilnorst")
                    fields[name] = value[:place] + letter + value[place + 1 :]
        return fields

    def _next_person(self, position: int) -> int:
        draw = self._chance.random()
        if draw < HUB_SHARE:
            return -1 - position // HUB_PERIOD
        if draw < HUB_SHARE + _NEW_PERSON_SHARE or not self._people:
            self._people += 1
            return self._people
        return self._chance.randint(1, self._people)

    def _truth(self, person: int) -> dict[str, str]:
        own = random.Random(f"{self._seed}/{person}")
        first_name, surname = self._first_names.draw(own), self._surnames.draw(own)
        user = f"{first_name}.{surname}{own.randrange(100)}".lower()
        return {
            "first_name": first_name,
            "surname": surname,
            "born": f"{own.randint(1930, 2005)}-{own.randint(1, 12):02}-{own.randint(1, 28):02}",
            "address": f"{own.randint(1, 400)} {self._streets.draw(own)} {own.choice(['Road', 'Street', 'Lane'])}",
            "city": self._cities.draw(own),
            "phone": f"0{own.randrange(10**9, 10**10)}",
            "email": f"{user}@{own.choice(['mail', 'post', 'web'])}.example",
        }
