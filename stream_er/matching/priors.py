"""What is believed before any data is seen. Training starts here, and moves away only as far as its checks allow.

Information is in nats: a value that one entity in e^n holds is worth n.
"""

from typing import NamedTuple

# How far two values agree. Words give any number from CLOSE to DIFFERENT, and the tables are read in between.
LEVELS = ("equal", "close", "near", "half", "faint", "different", "clash")
EQUAL, CLOSE, NEAR, HALF, FAINT, DIFFERENT, CLASH = range(len(LEVELS))
ABSENT = -1
DOUBLED = NEAR - 2**-10
"""Where a name differs from one that stands for both the given and the family name. It is weighed as NEAR is."""

# The ways of comparing; see comparing/.
GIVEN_NAME, FAMILY_NAME, EXACTLY, CODE, PHONE, DATE, NUMBER, POINT, PHRASE, WORD_SET, FURTHER = range(11)


class Prior(NamedTuple):
    method: int
    same: tuple[float, ...]
    """Fellegi and Sunter's m: how often two mentions of one entity agree at each level."""
    chance: tuple[float, ...]
    """Their u: how often strangers do. Where shared values are counted by rarity, it multiplies their frequency."""
    unseen: float = 0.0
    """The most information in a word or value that nothing is known of."""
    reach: float = 0.0
    """How far the field's information may exceed what singles out one entity. Below 0, it joins nobody alone."""


# fmt: off
KINDS: dict[str, Prior] = {
    #                                   equal  close  near   half   faint  differ clash
    # close: a typing error or a nickname; near: an initial; half: sounds or looks alike; faint: in another part of
    # the name; clash: two known names. A person has one given name, so another all but rules out a match.
    "given_name":   Prior(GIVEN_NAME,  (.78,   .12,   .04,   .03,   .015,  .01,   .005),
                                       (1,     3,     .07,   12,    2,     .6,    .4),    6.5, 2),
    "middle_name":  Prior(GIVEN_NAME,  (.6,    .05,   .25,   .02,   .03,   .04,   .01),
                                       (1,     3,     .07,   12,    2,     .6,    .3),    5, -2),
    # People marry, so another family name weighs less.
    "family_name":  Prior(FAMILY_NAME, (.81,   .09,   .01,   .035,  .015,  .04,   .04),
                                       (1,     3,     .07,   12,    2,     1,     1),     8.5, 2),
    "suffix":       Prior(EXACTLY,     (.995,  1,     1,     1,     1,     .005,  1),
                                       (1,     1,     1,     1,     1,     .6,    1),     .7, -3),
    "sex":          Prior(EXACTLY,     (.98,   1,     1,     1,     1,     .02,   1),
                                       (1,     1,     1,     1,     1,     .5,    1),     .7, -3),
    # close: one digit, or day and month swapped; near: only the year is known; half: two parts of three; faint:
    # within two years; clash: a generation apart.
    "birth":        Prior(DATE,        (.87,   .07,   .02,   .02,   .01,   .007,  .003),
                                       (1,     .001,  .02,   .003,  .05,   .35,   .55),   10, 2),
    "date":         Prior(DATE,        (.65,   .04,   .03,   .03,   .1,    .12,   .03),
                                       (1,     .005,  .05,   .01,   .2,    .5,    .25),   7, -1),
    # People have several addresses and numbers. Those of relatives differ in a letter, so close says little.
    "email":        Prior(CODE,        (.7,    .03,   .01,   .01,   1,     .25,   1),
                                       (1,     .002,  .002,  .01,   1,     1,     1),     14, 6),
    "role_mailbox": Prior(CODE,        (.7,    .03,   .01,   .01,   1,     .25,   1),
                                       (1,     .002,  .002,  .01,   1,     1,     1),     12, 3),
    # near: the same but for an area code that one lacks.
    "phone":        Prior(PHONE,       (.72,   .03,   .03,   .01,   1,     .21,   1),
                                       (1,     .0005, 3,     .01,   1,     1,     1),     13, 4),
    # close: one edit; near: one begins or ends the other; half: two edits.
    "own_id":       Prior(CODE,        (.93,   .03,   .01,   .01,   1,     .02,   1),
                                       (1,     .0005, .0005, .005,  1,     1,     1),     16, 8),
    "code":         Prior(CODE,        (.78,   .04,   .02,   .01,   1,     .15,   1),
                                       (1,     .001,  .001,  .01,   1,     1,     1),     14, 5),
    "postcode":     Prior(CODE,        (.76,   .05,   .02,   .02,   1,     .15,   1),
                                       (1,     .003,  .003,  .03,   1,     1,     1),     8, -1),
    # For words, the levels from close to different run from all of the shorter value being in the other to none.
    "street":       Prior(PHRASE,      (.5,    .2,    .08,   .05,   .04,   .13,   1),
                                       (1,     1,     1,     1,     1,     1,     1),     7, 3),
    "place":        Prior(PHRASE,      (.7,    .1,    .03,   .02,   .02,   .13,   1),
                                       (1,     1,     1,     1,     1,     1,     1),     4, -2),
    "name":         Prior(PHRASE,      (.47,   .3,    .14,   .06,   .02,   .01,   1),
                                       (1,     1,     1,     1,     1,     1,     1),     8, 8),
    "text":         Prior(PHRASE,      (.45,   .15,   .08,   .06,   .06,   .2,    1),
                                       (1,     1,     1,     1,     1,     1,     1),     6, -1),
    "list":         Prior(WORD_SET,    (.3,    .15,   .12,   .1,    .1,    .23,   1),
                                       (1,     1,     1,     1,     1,     1,     1),     6, 0),
    "long_text":    Prior(WORD_SET,    (.2,    .12,   .12,   .15,   .18,   .23,   1),
                                       (1,     1,     1,     1,     1,     1,     1),     6, 0),
    # Within 30 m, 300 m, 3 km, 30 km, 300 km, and farther.
    "coordinates":  Prior(POINT,       (.35,   .25,   .22,   .1,    .04,   .04,   1),
                                       (.0001, .0002, .0005, .002,  .03,   1,     1),     5, 0),
    # Within 1%, 10% and 30%.
    "number":       Prior(NUMBER,      (.55,   .07,   .09,   .07,   1,     .22,   1),
                                       (1,     .02,   .08,   .15,   1,     .7,    1),     3, -2),
    "legal_form":   Prior(EXACTLY,     (.85,   1,     1,     1,     1,     .15,   1),
                                       (1,     1,     1,     1,     1,     .6,    1),     .7, -3),
    "category":     Prior(EXACTLY,     (.7,    1,     1,     1,     1,     .3,    1),
                                       (1,     1,     1,     1,     1,     .7,    1),     1, -3),
    # Where a record came from says nothing, until training finds that sources seldom repeat an entity.
    "source":       Prior(EXACTLY,     (.25,   1,     1,     1,     1,     .75,   1),
                                       (.5,    1,     1,     1,     1,     .5,    1),     0, -9),
    # Of a name, from none to all: how much the longer value adds.
    "addition":     Prior(FURTHER,     (1,     .45,   .25,   .17,   .1,    .03,   1),
                                       (1,     .3,    .25,   .2,    .15,   .1,    1)),
    # The numbers in a name or a street. equal: all agree; close: one has further ones; near: only one has any;
    # half: some agree and some do not; different: none agrees; clash: two of one form differ, as 64 GB and 128 GB.
    "numbers":      Prior(FURTHER,     (.55,   .25,   .12,   .04,   1,     .025,  .015),
                                       (.3,    .2,    .2,    .05,   1,     .15,   .1)),
    "house_number": Prior(FURTHER,     (.78,   .08,   .08,   .02,   1,     .015,  .025),
                                       (.6,    .1,    .1,    .05,   1,     .1,    .5)),
}
# fmt: on


class Lookalike(NamedTuple):
    """A way to be alike and yet another entity. What the two would share counts once, as evidence of that bond."""

    needs: tuple[tuple[str, ...], ...]
    """It is considered for a pair that has, from each of these lists, one kind on both sides."""
    shares: dict[str, float]
    """How likely the two are to hold each kind of value in common."""
    rate: float
    """Such pairs for each mention, and the least that training may find."""
    most: float
    """The highest rate that training may find. Beyond it, duplicates are noisier than was thought."""


_PERSON = ("given_name", "family_name")
_HOME = {"street": 0.95, "house_number": 0.95, "postcode": 0.95, "place": 0.95, "coordinates": 0.95}
DETAILS = ("text", "list", "long_text", "category", "number", "date", "legal_form")
_DETAILS = dict.fromkeys(DETAILS, 0.5)
_HOUSEHOLD = _HOME | _DETAILS | {"phone": 0.8, "role_mailbox": 0.9, "email": 0.3, "code": 0.3}
_NAME = {"name": 1.0, "addition": 1.0, "numbers": 1.0}

LOOKALIKES: dict[str, Lookalike] = {
    "relative or colleague": Lookalike((_PERSON,), _HOUSEHOLD | _NAME | {"family_name": 0.7}, 0.05, 50),
    # About three people in a hundred are twins, and lists of children hold both.
    "twin": Lookalike((_PERSON, ("birth",)), _HOUSEHOLD | {"family_name": 1, "birth": 1}, 0.015, 0.05),
    # A Sr and his Jr, or two of one name in one town.
    "namesake": Lookalike(
        (_PERSON, ("birth", "suffix", "own_id", "middle_name")),
        _HOUSEHOLD | {"street": 0.8, "phone": 0.7, "email": 0.02, "given_name": 1, "family_name": 1, "sex": 1},
        0.01,
        0.05,
    ),
    # Two firms in one building, two tracks of one album, two papers of one team.
    "neighbour": Lookalike((("name",),), _HOUSEHOLD | dict.fromkeys(_DETAILS, 0.7), 0.05, 50),
    # Fund II and Fund III, or two sizes of one product. Their names agree as VARIANT says.
    "variant": Lookalike((("name",),), dict.fromkeys(_HOUSEHOLD, 0.5) | _NAME, 0.1, 50),
    "branch": Lookalike(
        (("name",), ("street", "coordinates")),
        _NAME | _DETAILS | {"place": 0.5, "code": 0.5, "phone": 0.05, "role_mailbox": 0.5, "email": 0.2},
        0.02,
        50,
    ),
}
VARIANT = {
    "name": (0.004, 0.04, 0.25, 0.4, 0.25, 0.05, 1),
    "addition": (1, 0.35, 0.25, 0.2, 0.15, 0.05, 1),
    "numbers": (0.08, 0.08, 0.14, 0.15, 1, 0.2, 0.35),
}

MATCH_RATE = 0.3
"""Matching pairs for each mention."""
UNCOUNTED_VARIANTS = 1.6
"""Variants for each match where there is no model. Every word then seems rare, the Logistics of two firms too."""
REPEATED = 0.4
"""The odds that two mentions match, times the number of entities."""
MOST_REPEATED = 10.0
"""Past this, the size of an entity is no reason to join it."""
GROWN_REPEATED, MOST_GROWTH = 2.0, 5.0
"""A sample of a tenth holds a tenth of each mention's duplicates, so the odds rise with the store: up to this, or
to so many times what they were. Duplicates that arrive together would not bear out more."""
LARGE_REPEATED, OUTVOTED = 4.0, 1.3
"""With more matches than this for each mention, a noisy member's few good edges are outvoted by its many poor ones,
which repeat one conflict. The odds make up for that with this power of the excess."""
LINKED, MOST_LINKED = 0.8, 0.9
"""The share of a duplicate-free source that has a match in another. Those who link sources expect most to."""
FEWEST_ENTITIES = 100
"""Added to the entities of a sample, as a small store is the start of a larger one."""
UNTRAINED_ENTITIES = 1_000
"""And to the mentions of a store that has no model."""
MAX_WEIGHT = 16.0
"""No pair is surer than this, so that one edge cannot outvote many."""

PRIOR_MATCHES, PRIOR_MENTIONS = 20, 50
"""In training, these beliefs count for as much as so many matches, and so many mentions."""
NOISIEST = {
    "name": 1.25,
    "numbers": 1.0,
    **dict.fromkeys(("family_name", "addition"), 1.5),
    **dict.fromkeys(("given_name", "middle_name", "suffix", "sex", "birth", "own_id", "house_number"), 2.0),
}
"""These kinds tell an entity from its lookalikes, so without labels, matches may differ in them only so many times
as often as is believed here. Any more would make relatives of one person, or variants of one product."""
FEW_REPEATED = 1.5
"""With fewer matches than this for each mention, pairs that look like variants mostly are, and can be learnt from."""
CLEANEST_TEXT, CLEANEST = 4.0, 10.0
"""The matches that training finds are the easy ones, so it may find texts, and other values, only so many
times cleaner."""

GOES_WITH = {
    **{(one, other): 0.9 for one in ("street", "coordinates") for other in ("postcode", "place")},
    ("postcode", "place"): 0.9,
    ("place", "place"): 0.7,
    ("place", "postcode"): 0.05,
}
"""How often strangers who share the first kind of value share the second for that reason."""

FURTHER_WORDS = 0.85
"""The words of one value go together, so all but the rarest count for this share of their information."""
WORD_WEIGHT = 1.0
"""In the share of a text that agrees, a word counts by the square of its information plus this, as in TF-IDF."""
LONGER_NAME, LONGER_TEXT = 1 / 4, 1 / 3
"""The say of the longer value in that share. Leaving words out is commoner than putting others in their place."""
CROWDING, USUAL_CROWD = 0.5, 2.0
"""A variant is likelier the more entities hold the rarest word that two names share: by this power of their number,
against e^USUAL_CROWD of them."""
PER_LETTER, PER_DIGIT = 1.3, 2.1
"""The information in a character of an unseen word: a little over Shannon's for English, and under log 10."""
UNSEEN_HOLDERS = 0.6
"""How many other entities of a sample are taken to hold what it has not seen repeated."""
WHOLE_VALUE = 1.5
"""How much rarer still it is for strangers to share all the words of a value."""
KNOWN_NAME = 1.5
"""How much less a name is worth for being in a list of common ones."""
SHARED_BY = 5
"""An e-mail address, phone number or id number that this many entities hold identifies none of them."""
MISSPELT, ABBREVIATED, INITIAL = 0.85, 0.75, 0.4
"""How much of a word is matched by a typing error, by its start or end, and by its first letter or two."""
IN_PASSING = 0.5
"""And by being found in a description or a list."""
TOPICAL = 0.5
"""Texts that share less than this of their words share a subject or a language, whose words go together."""
ALIKE_SPELLING = 0.82
"""The Jaro-Winkler similarity from which two names look alike."""
NEARBY_YEARS, GENERATION = 2, 15
NEARBY_NUMBERS = (0.01, 0.1, 0.3)
NEAREST_KM, FARTHER = 0.03, 10.0
