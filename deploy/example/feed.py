"""Prints messages about invented customers, with the slips of three systems: python feed.py COUNT"""

import json
import random
import sys

GIVEN = """Amara Anders Beatriz Callum Chiara Dmitri Elena Farid Greta Hana Idris Imogen Jonas Katarina Leila Lucas
Margaret Mateo Mei Nadia Niamh Oliver Priya Rafael Rosalind Samir Sofia Theodore Valentina Wei Yusuf Zofia"""
FAMILY = """Abara Andersen Baptiste Brennan Castellano Chowdhury Dubois Eriksson Fairbanks Fitzgerald Gallagher Haddad
Hartmann Ivanova Jablonski Kowalczyk Lindqvist MacAllister Moreau Nakamura Novak Okafor Oyelaran Petrov Quintero
Rasmussen Rossi Santos Takahashi Thackeray Underwood Vasquez Whitfield Yamamoto Zielinski"""
STREETS = """Acacia Albion Beacon Bridge Canal Castle Chapel Cherry Elm Ferry Foundry Garden Harbour Heath Juniper Kiln
Linden Market Meadow Mill Orchard Priory Quarry Station Tannery Vicarage Willow Windmill"""
CITIES = "Bath Belfast Bristol Cardiff Dundee Durham Exeter Glasgow Leeds Leicester London Norwich Oxford York"
KINDS = {"Road": "Rd", "Street": "St", "Lane": "Ln", "Avenue": "Ave"}

chance = random.Random(1)


def new_person(earlier):
    given, family = chance.choice(GIVEN.split()), chance.choice(FAMILY.split())
    address = f"{chance.randint(1, 180)} {chance.choice(STREETS.split())} {chance.choice(list(KINDS))}"
    home = {"address": address, "city": chance.choice(CITIES.split())}
    if earlier and chance.random() < 0.15:  # relatives make the close calls
        relative = chance.choice(earlier)
        family, home = relative["name"].split()[1], {key: relative[key] for key in home}
    return {
        "name": f"{given} {family}",
        "email": f"{given[0]}{family}{chance.randint(1, 99)}@example.org".lower(),
        "born": f"{chance.randint(1940, 2005)}-{chance.randint(1, 12):02}-{chance.randint(1, 28):02}",
        **home,
    }


def as_entered(person):
    record = {name: value for name, value in person.items() if name == "name" or chance.random() > 0.2}
    if chance.random() < 0.15:
        given, family = record["name"].split()
        record["name"] = f"{given[0]}. {family}"
    if "address" in record and chance.random() < 0.4:
        start, kind = record["address"].rsplit(" ", 1)
        record["address"] = f"{start} {KINDS[kind]}"
    if chance.random() < 0.35:
        name = chance.choice([name for name in record if name != "born"])
        place = chance.randrange(1, len(record[name]))
        record[name] = record[name][:place] + record[name][place + 1 :]
    return record


def messages(count):
    people, sent = [], []
    for number in range(1, count + 1):
        draw = chance.random()
        if sent and draw < 0.02:
            yield {"id": sent.pop(chance.randrange(len(sent)))[0], "_op": "delete"}
        elif sent and draw < 0.07:
            mention, person = chance.choice(sent)
            yield {"id": mention, **as_entered(person)}
        else:
            if not people or draw > 0.7:
                people.append(new_person(people))
            person = people[-1] if draw > 0.7 else chance.choice(people[-150:])
            sent.append((f"{chance.choice(['crm', 'shop', 'desk'])}-{number}", person))
            yield {"id": sent[-1][0], **as_entered(person)}


if __name__ == "__main__":
    for message in messages(int(sys.argv[1])):
        print(json.dumps(message))
