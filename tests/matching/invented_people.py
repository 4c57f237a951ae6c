"""Seeded customer lists with real-looking names, in which some pairs are planted."""

import random
from datetime import date, timedelta

from faker import Faker

from benchmarks.accuracy import stream
from stream_er import Config, Mention
from stream_er.evaluation import pairwise
from stream_er.training import configure
from tests.matching.invented import UNTRAINED, misspelt, truth_of


class Population:
    def __init__(self, seed=0, locale="en_GB"):
        self.chance, self.fake = random.Random(seed), Faker(locale)
        self.fake.seed_instance(seed)
        self.towns = [self.fake.city() for _ in range(25)]

    def given(self, sex=None, unlike=""):
        while True:
            name = (
                self.fake.first_name_female()
                if (sex or self.chance.choice("FM")) == "F"
                else self.fake.first_name_male()
            )
            if name[0] != unlike[:1]:
                return name

    def born(self, first=1940, last=2005):
        return (date(first, 1, 2) + timedelta(self.chance.randrange(365 * (last - first)))).isoformat()

    def phone(self):
        return f"07{self.chance.randrange(100, 1000)} {self.chance.randrange(100_000, 1_000_000)}"

    def home(self):
        street = (
            f"{self.chance.randint(1, 300)} {self.fake.last_name()} {self.chance.choice(['Road', 'Street', 'Lane'])}"
        )
        return {"street": street, "town": self.chance.choice(self.towns), "tel": self.phone()}

    def person(self):
        sex, surname = self.chance.choice("FM"), self.fake.last_name()
        given = self.given(sex)
        mail = f"{given}.{surname}{self.chance.randrange(100)}@post.example".lower()
        return {"forename": given, "surname": surname, "sex": sex, "born": self.born(), "mail": mail} | self.home()

    def firm(self):
        trade = self.chance.choice(["Holdings", "Capital", "Foods", "Motors", "Dental", "Freight"])
        name = f"{self.fake.last_name()} {self.fake.last_name()} {trade}"
        number = str(self.chance.randrange(10**7, 10**8))
        return {"company": f"{name} {self.chance.choice(['Ltd', 'LLP', 'plc'])}", "registration": number} | self.home()

    def product(self):
        brand, kind = self.chance.choice(self.towns).split()[-1], self.chance.choice(["Phone", "Tablet", "Drive"])
        model = f"{self.chance.choice('ABKXZ')}{self.chance.randrange(100, 1000)}"
        title = f"{brand} {self.fake.last_name()} {model} {kind} 64GB"
        return {"title": title, "brand": brand, "price": f"{self.chance.uniform(50, 900):.2f}"}

    def planted(self, make, plant, same, columns, count=400, pairs=14):
        """Some records have a copy with a slip, and `plant` turns others into a pair. Ids are entity-copy."""
        records, questions = {}, []
        for entity in range(count):
            record = make(self)
            if entity < pairs:
                questions.append((f"{entity}-0", f"{entity}-1" if same else f"x{entity}-0"))
                records |= dict(zip(questions[-1], plant(self, record), strict=True))
                continue
            records[f"{entity}-0"] = record
            if entity % 5 == 0:
                field = self.chance.choice([c for c in columns if len(record.get(c, "")) > 4 and c != "title"])
                records[f"{entity}-1"] = record | {field: misspelt(self.chance, record[field])}
        mentions = [Mention(id, {c: record.get(c, "") for c in columns}) for id, record in records.items()]
        self.chance.shuffle(mentions)
        return mentions, questions


def outcome(mentions, questions, same, trained=True):
    """The share of the planted pairs that come out right, and the F1 of all."""
    found = stream(mentions, configure(mentions, Config()) if trained else UNTRAINED)
    right = sum((found[left] == found[right]) == same for left, right in questions)
    return right / len(questions), pairwise(found, truth_of(mentions)).f1
