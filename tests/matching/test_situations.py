"""Pairs that look alike and are not, or that are one entity and do not look it, each among ordinary records."""

import pytest

from stream_er import Mention
from tests.matching.invented_people import Population, outcome

NAME, HOME = ("forename", "surname"), ("street", "town", "tel")
FIRM = ("company", "registration", "street", "town")


def twins(people, one):
    sex = people.chance.choice("FM")
    return one, one | {"forename": people.given(sex, unlike=one["forename"]), "sex": sex}


def father_and_son(people, one):
    return one | {"born": people.born(1940, 1955), "gen": "Sr"}, one | {"born": people.born(1975, 1995), "gen": "Jr."}


def father_and_son_without_dates(people, one):
    return (one | {"surname": f"{one['surname']} {suffix}"} for suffix in ("Senior", "Jr"))


def spouses(people, one):
    return one, one | {"forename": people.given(unlike=one["forename"])}


def colleagues(people, one):
    firm = people.firm()
    shared = firm | {"mail": f"info@{firm['company'].split()[0].lower()}.example"}
    return one | shared, people.person() | shared


def namesakes(people, one):
    return one | {"born": people.born(1940, 1955)}, one | {"born": people.born(1980, 2000)}


def default_dates(people, one):
    one |= {"born": "1900-01-01"}
    return one, one | {"forename": one["forename"][0], "street": people.home()["street"]}


def one_id_for_strangers(people, one):
    return one | {"ssn": "482-91-0375"}, people.person() | {"ssn": "482-91-0375", "surname": one["surname"]}


def rounded_phones(people, one):
    one |= {"tel": "4.47E+11"}
    return one, one | {"forename": one["forename"][0], "mail": f"{people.born()}@b.example"}


def numbered_funds(people, one):
    name = one["company"].rpartition(" ")[0]
    return one | {"company": f"{name} Fund II LP"}, one | {
        "company": f"{name} Fund III LP",
        "registration": people.firm()["registration"],
    }


def branches(people, one):
    return one, one | people.home() | {"town": one["town"]}


def sizes(people, one):
    return one, one | {"title": one["title"].replace("64GB", "1 TB"), "price": f"{float(one['price']) * 1.5:.2f}"}


def nicknames(people, one):
    formal, short = people.chance.choice([("Robert", "Bob"), ("Margaret", "Peggy"), ("William", "Bill")])
    return one | {"forename": formal}, one | {"forename": short}


def maiden_names(people, one):
    return one, one | {"surname": people.fake.last_name()}


def swapped_names(people, one):
    return one, one | {"forename": one["surname"], "surname": one["forename"]}


def day_and_month(people, one):
    year, month, day = one["born"][:4], people.chance.randint(1, 6), people.chance.randint(7, 12)
    return one | {"born": f"{year}-{month:02}-{day:02}"}, one | {"born": f"{year}-{day:02}-{month:02}"}


def crossed_phones(people, one):
    other = people.phone()
    return one | {"mobile": other}, one | {"forename": one["forename"][0], "tel": other, "mobile": one["tel"]}


def country_codes(people, one):
    return one, one | {"forename": one["forename"][0] + ".", "tel": "+44 " + one["tel"][1:]}


def several_values(people, one):
    more = {"mail": [f"{people.born()}@b.example", one["mail"]], "tel": f"{people.phone()}; {one['tel']}"}
    return one, one | more | {"forename": one["forename"][0]}


def two_scripts(people, one):
    spellings = [
        ("Иван", "Петров", "Ivan", "Petrov"),
        ("杰", "王", "Jie", "Wang"),
        ("فيصل", "صديقي", "Faisal", "Siddiqui"),
    ]
    names = people.chance.choice(spellings)
    return (one | dict(zip(NAME, name, strict=True)) for name in (names[:2], names[2:]))


def legal_forms(people, one):
    name = one["company"].rpartition(" ")[0]
    return one | {"company": f"{name} L.L.P."}, one | {"company": f"The {name} Limited Liability Partnership"}


def model_numbers(people, one):
    brand, line, model, kind, _ = one["title"].split()
    return one, one | {"title": f"{kind} {model[0]}-{model[1:]} {line}, 64 GB", "brand": brand.upper()}


PERSON, COMPANY, PRODUCT = Population.person, Population.firm, Population.product
SITUATIONS = [
    (PERSON, twins, False, (*NAME, "sex", "born", *HOME)),
    (PERSON, father_and_son, False, (*NAME, "gen", "born", *HOME)),
    (PERSON, father_and_son_without_dates, False, (*NAME, *HOME)),
    (PERSON, spouses, False, (*NAME, "mail", *HOME)),
    (PERSON, colleagues, False, (*NAME, "company", "mail", *HOME)),
    (PERSON, namesakes, False, (*NAME, "sex", "town", "born")),
    (PERSON, default_dates, False, (*NAME, "born", "street", "town")),
    (PERSON, one_id_for_strangers, False, (*NAME, "ssn", "born", "town")),
    (PERSON, rounded_phones, False, (*NAME, "tel", "mail")),
    (COMPANY, numbered_funds, False, FIRM),
    (COMPANY, branches, False, ("company", *HOME)),
    (PRODUCT, sizes, False, ("title", "brand", "price")),
    (PERSON, nicknames, True, (*NAME, *HOME)),
    (PERSON, maiden_names, True, (*NAME, "born", "mail", *HOME)),
    (PERSON, swapped_names, True, (*NAME, "born", "town")),
    (PERSON, day_and_month, True, (*NAME, "born", "town")),
    (PERSON, crossed_phones, True, (*NAME, "tel", "mobile")),
    (PERSON, country_codes, True, (*NAME, "tel")),
    (PERSON, several_values, True, (*NAME, "mail", "tel")),
    (PERSON, two_scripts, True, (*NAME, "born", "street", "town")),
    (COMPANY, legal_forms, True, ("company", "street", "town")),
    (PRODUCT, model_numbers, True, ("title", "brand", "price")),
]


@pytest.mark.parametrize(("make", "plant", "same", "columns"), SITUATIONS, ids=[row[1].__name__ for row in SITUATIONS])
def test_a_situation_comes_out_right(make, plant, same, columns):
    right, f1 = outcome(*Population().planted(make, plant, same, columns), same)
    assert right >= 0.9
    assert f1 >= 0.95


@pytest.mark.parametrize("plant", [twins, father_and_son, spouses])
def test_relatives_stay_apart_with_no_model(plant):
    mentions, questions = Population(1).planted(PERSON, plant, False, (*NAME, "born", *HOME), count=14)
    assert outcome(mentions, questions, False, trained=False)[0] == 1


def test_twins_stay_apart_whatever_the_columns_are_called():
    mentions, questions = Population(2, "de_DE").planted(PERSON, twins, False, (*NAME, "sex", "born", *HOME))
    renamed = [Mention(m.id, {f"c{n}": value for n, value in enumerate(m.fields.values())}) for m in mentions]
    right, f1 = outcome(renamed, questions, False)
    assert right >= 0.9
    assert f1 >= 0.95


def test_a_date_in_three_columns_parts_namesakes():
    mentions, questions = Population(3).planted(PERSON, namesakes, False, (*NAME, "town", "born"))
    split = [
        Mention(m.id, {c: m.fields[c] for c in (*NAME, "town")} | dict(zip("xyz", (b[8:], b[5:7], b[:4]), strict=True)))
        for m in mentions
        for b in [m.fields["born"]]
    ]
    assert outcome(split, questions, False)[0] >= 0.9
