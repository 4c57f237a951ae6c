"""Seeded people, and the shapes in which different systems hold them."""

import csv
import random
from datetime import date, timedelta
from functools import cache
from pathlib import Path

from faker import Faker


@cache
def people(count=300, locale="en_US"):
    chance, fake = random.Random(locale), Faker(locale)
    fake.seed_instance(7)
    towns = [(fake.city(), fake.postcode(), chance.choice(["AZ", "NY", "TX", "OH", "WA"])) for _ in range(30)]

    def person():
        given, family, (town, postcode, state) = fake.first_name(), fake.last_name(), chance.choice(towns)
        number, road = str(chance.randint(1, 300)), fake.street_name()
        return {
            "given": given,
            "family": family,
            "born": date(1940, 1, 2) + timedelta(chance.randrange(23_000)),
            "joined": date(2015, 1, 2) + timedelta(chance.randrange(3_000)),
            "seen": date(2015, 1, 2) + timedelta(chance.randrange(3_000)),
            "mail": f"{fake.user_name()}{chance.randrange(1000)}@post.example",
            "phone": str(chance.randrange(2 * 10**9, 10**10)),
            "other_phone": str(chance.randrange(2 * 10**9, 10**10)),
            "number": number,
            "road": road,
            "street": f"{number} {road}" if locale.startswith("en") else f"{road} {number}",
            "town": town,
            "state": state,
            "postcode": postcode,
        }

    return [person() for _ in range(count)]


CRM = {
    "first_name": "{given}",
    "last_name": "{family}",
    "dob": "{born}",
    "email": "{mail}",
    "phone": "{phone}",
    "street": "{street}",
    "city": "{town}",
    "zip": "{postcode}",
}
SHOP = {
    "Full Name": "{given} {family}",
    "Birthday": "{born:%m/%d/%Y}",
    "E-mail Address": "{mail}",
    "Mobile": "+1{phone}",
    "Address": "{street}, {town} {postcode}",
}
FIRST, SECOND, OTHERS = slice(0, 150), slice(75, 225), slice(150, 300)
"""Half of the second are among the first, and none of the others."""


def records(shape, which=FIRST, locale="en_US"):
    return [{column: form.format(**person) for column, form in shape.items()} for person in people(300, locale)[which]]


def write_csv(path, rows, id_column=None, prefix=""):
    """The ids count from 1."""
    rows = [{id_column: f"{prefix}{number}"} | row if id_column else row for number, row in enumerate(rows, 1)]
    with Path(path).open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def read_csv(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def are_linked(first, second):
    """Whether these entities, one for each record of FIRST and of SECOND, are the true ones."""
    return list(first[75:]) == list(second[:75]) and len({*first, *second}) == 225
