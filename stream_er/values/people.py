"""People's names: their parts in whatever order they were written, and what is known of given names.

Given and family names come from Faker's lists for some ninety locales, and nicknames from the nicknames package.
"""

import re
from functools import cache, lru_cache
from importlib import import_module
from pkgutil import iter_modules
from typing import NamedTuple

from anyascii import anyascii

from stream_er.values.text import latin_words, words

KNOWN, MALE, FEMALE = 1, 2, 4
"""What `given_names` holds for a name, as bits. A name that both sexes bear has both."""

_TITLES = {
    **dict.fromkeys(("mr", "sir", "lord", "herr", "monsieur", "senor", "signor"), "m"),
    **dict.fromkeys(("mrs", "ms", "miss", "lady", "dame", "frau", "madame", "mme", "mlle", "senora", "sra"), "f"),
    **dict.fromkeys(("dr", "prof", "professor", "rev", "hon", "mx", "phd", "md", "dds", "esq", "ing", "dipl"), ""),
}
_SUFFIXES = {"jr": "jr", "jnr": "jr", "junior": "jr", "ii": "jr", "2nd": "jr", "sr": "sr", "snr": "sr", "senior": "sr"}
_SUFFIXES |= {"iii": "iii", "3rd": "iii", "iv": "iv", "4th": "iv"}
_NO_NAMES = frozenset({*_TITLES, *_SUFFIXES})
_PARTICLES = frozenset("van von der den del de da di du dos das do la le el al bin ibn ben ter ten zu of".split())
_SEXES = {
    **dict.fromkeys("m male man boy masculin masculino maschio mannlich homme hombre м муж мужской 男".split(), "m"),
    **dict.fromkeys("f w female woman girl feminin femenino weiblich femme mujer ж жен женский 女".split(), "f"),
    **dict.fromkeys(("u", "x", "unk", "other"), ""),
}
_FAMILY_FIRST = re.compile(r"[\u3400-\u9fff\uac00-\ud7a3]{2,4}").fullmatch
_RUN_OF_INITIALS = re.compile(r"\b(?!JR|SR|II|IV|LI|WU|XU|YU|HU|LU|MA|HE|NG)[A-Z]{2}\b")
"""As in "Maxwell JT". Suffixes, and short family names in capitals, are not initials."""
_SLAVIC_PATRONYMIC = re.compile(r"\w+(ovich|evich|ovna|evna|ichna)").fullmatch


class PersonName(NamedTuple):
    given: tuple[str, ...] = ()
    """The first given name, and then any middle names."""
    family: tuple[str, ...] = ()
    suffix: str = ""
    sex: str = ""
    """"m" or "f" where a title tells."""


def name_part(text: str) -> PersonName:
    """A field that holds given names alone or a family name alone. Its words are in `given`, without titles."""
    if not text.isascii() and _FAMILY_FIRST(joined := "".join(text.split())):
        return PersonName((joined,))
    if len(text) > 2 and text.isascii() and text.isalpha() and (word := text.lower()) not in _NO_NAMES:
        return PersonName((word,))
    found = latin_words(text if text.isupper() or text.islower() else _RUN_OF_INITIALS.sub(_spaced, text), pairs=False)
    if _NO_NAMES.isdisjoint(found):
        return PersonName(tuple(found))
    suffix = next((_SUFFIXES[word] for word in found[1:] if word in _SUFFIXES), "")
    sex = next((_TITLES[word] for word in found if _TITLES.get(word)), "")
    kept = [word for at, word in enumerate(found) if word not in _TITLES and not (at and word in _SUFFIXES)]
    return PersonName(tuple(kept), (), suffix, sex)


def full_name(text: str) -> PersonName:
    """Reads "Ada K. Lovelace", "Lovelace, A. K." and "Lovelace A.K." alike."""
    if not text.isascii() and _FAMILY_FIRST(joined := "".join(text.split())):
        return PersonName((joined[1:],), (joined[0],))
    before, _, after = text.partition(",")
    whole, family = name_part(f"{before} {after}"), name_part(before).given if after else ()
    found = [word for word in whole.given if not word.isdigit()]
    if not family or len(family) >= len(found):
        at = _family_at(found)
        family, given = tuple(found[at : at + 1]), found[:at] + found[at + 1 :]
    else:
        given = found[len(family) :]
    middle = [word for word in given[1:] if word not in _PARTICLES]
    return PersonName((*given[:1], *middle), without_particles(family), whole.suffix, whole.sex)


def without_particles(family: tuple[str, ...]) -> tuple[str, ...]:
    return family if len(family) < 2 else tuple(word for word in family if word not in _PARTICLES) or family


def is_title(word: str) -> bool:
    return "".join(words(word)) in _TITLES


def is_particle(word: str) -> bool:
    return word.lower() in _PARTICLES


def suffix_of(text: str) -> str:
    return _SUFFIXES.get("".join(words(text)), "")


def sex_of(text: str) -> str | None:
    """ "m" or "f", "" if it is said to be unknown, and None for a spelling that is not known. A title will do."""
    word = "".join(words(text))
    return _SEXES.get(word, _TITLES.get(word))


@lru_cache(maxsize=4096)
def romanised(word: str) -> str:
    return "".join(words(anyascii(word)))


def given_names() -> dict[str, int]:
    return _name_lists()[0]


def family_names() -> frozenset[str]:
    return _name_lists()[1]


@cache
def nickname_pairs() -> list[tuple[str, str]]:
    """Each formal name with each of its nicknames."""
    from nicknames import NickNamer

    return [(name, short) for name, shorts in NickNamer().nickname_lookup.items() for short in sorted(shorts)]


def _spaced(run: re.Match[str]) -> str:
    return " ".join(run[0])


def _family_at(found: list[str]) -> int:
    """The last word, unless initials or a patronymic follow it."""
    last = len(found) - 1
    if last == 2 and _SLAVIC_PATRONYMIC(found[last]):
        return 0
    while last > 0 and len(found[last]) == 1 < len(found[0]):
        last -= 1
    return max(last, 0)


@cache
def _name_lists() -> tuple[dict[str, int], frozenset[str]]:
    from faker.providers import person

    given: dict[str, int] = {}
    family: set[str] = set()
    for locale in iter_modules(person.__path__):
        provider = import_module(f"{person.__name__}.{locale.name}").Provider
        for attribute, bits in (("first_names_male", MALE), ("first_names_female", FEMALE)):
            for name in _listed(provider, attribute):
                given[name] = given.get(name, KNOWN) | bits
        family.update(_listed(provider, "last_names"))
    return given, frozenset(family)


def _listed(provider: type, attribute: str) -> list[str]:
    """Some locales compute their lists, and those are passed over."""
    names = getattr(provider, attribute, ())
    usable = [name for name in names if name.isalpha()] if isinstance(names, (tuple, list, dict)) else []
    return latin_words(" ".join(usable), pairs=False)
