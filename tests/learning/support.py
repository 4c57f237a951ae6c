"""States whose model is wrong in a known way, and a person who knows the truth."""

from functools import cache

from msgspec.structs import replace

from stream_er import Config, Resolver
from stream_er.evaluation import pairwise
from stream_er.training import configure
from tests.matching.invented import truth_of
from tests.matching.invented_people import Population

PERSON = ("forename", "surname", "born", "mail", "street", "town", "tel")


@cache
def customers():
    """With the configuration and the model that training gives them."""
    mentions, _ = Population(1).planted(Population.person, None, True, PERSON, count=500, pairs=0)
    return mentions, *configure(mentions, Config())[:2]


@cache
def catalogue():
    """For this shop, all sizes and colours are one product, which no prior would say."""

    def sizes(population, record):
        one, other = population.chance.sample(["Black", "Silver", "Rose Gold", "Deep Blue"], 2)
        larger = {
            "title": f"{record['title'].replace('64GB', '128GB')} {other}",
            "price": population.product()["price"],
        }
        return record | {"title": f"{record['title']} {one}"}, record | larger

    mentions, _ = Population(2).planted(Population.product, sizes, True, ("title", "brand", "price"), pairs=90)
    return mentions, *configure(mentions, Config())[:2]


def biased(data, bias):
    mentions, config, model = data
    return mentions, config, replace(model, types={"": replace(model.types[""], bias=bias)})


def resolved(folder, mentions, config, model):
    resolver = Resolver(folder, config, model)
    resolver.apply(mentions)
    return resolver


def f1(resolver, mentions):
    return pairwise(dict(resolver.view().assignments()), truth_of(mentions)).f1


def is_same(left, right):
    return left.partition("-")[0] == right.partition("-")[0]


def answer_truly(interview, questions, wrong=()):
    asked = []
    while len(asked) < questions and (question := interview.question()):
        interview.answer(question, is_same(question.left.id, question.right.id) != (len(asked) in wrong))
        asked.append(question)
    return asked
