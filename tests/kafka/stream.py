"""A seeded stream of adds, updates, moves, deletes, judgements and junk."""

import random
import string
import time
import zlib

TENANTS = [f"tenant-{number}" for number in range(9)]


def person(number):
    rng = random.Random(number)
    first, last, street, domain = ("".join(rng.choices(string.ascii_lowercase, k=8)) for _ in range(4))
    return {"name": f"{first} {last}", "email": f"{first}.{last}@{domain}.org", "address": f"{number} {street} road"}


def mention(identifier, number, **more):
    return {"id": identifier, **person(number), **more}


def weigh(left, right, _weight):
    """A scorer under which the best entities are unique, and do not depend on where the batches end."""
    noise = zlib.crc32(str(sorted((left["revision"], right["revision"]))).encode()) / 2**32
    return 4 + noise if left["email"] == right["email"] else -0.2


def weigh_slowly(left, right, weight):
    time.sleep(0.0005)
    return weigh(left, right, weight)


def weigh_slowly_by_halves(left, right, weight):
    """Parts each person's mentions in two."""
    return weigh_slowly(left, right, weight) if (left["revision"] - right["revision"]) % 2 == 0 else -3.0


def weigh_but_fail_on_poison(left, right, weight):
    if "poison" in left or "poison" in right:
        raise ZeroDivisionError
    return weight


def weigh_all_apart(_left, _right, _weight):
    return -1.0


class Stream:
    """Each version of a mention has a `revision` of its own, so that one that is applied twice shows."""

    def __init__(self, seed):
        self.messages = []
        self._rng = random.Random(seed)
        self._live = []

    def more(self, count):
        for _ in range(count):
            self.messages.append(self._next())
        return self.messages[-count:]

    def _next(self):
        rng, live, position = self._rng, self._live, len(self.messages)
        kind = rng.choices(("add", "update", "delete", "judge", "junk"), (60, 16, 10, 12, 2))[0]
        if kind == "junk":
            return f"junk {position}".encode()
        if kind == "add" or len(live) < 5:
            live.append(f"m{position}")
            return self._record(live[-1])
        if kind == "update":
            return self._record(rng.choice(live))
        if kind == "delete":
            gone = live.pop(rng.randrange(len(live)))
            return {"id": gone, "_op": "delete"} if rng.random() < 0.5 else (gone.encode(), None)
        left, right = rng.sample(live[-8:], 2)
        return {"_op": rng.choice(("must_link", "must_link", "cannot_link", "forget")), "left": left, "right": right}

    def _record(self, identifier):
        position = len(self.messages)
        number = position // 5 + self._rng.randrange(6)
        return mention(identifier, number, tenant=TENANTS[number % len(TENANTS)], revision=position)
