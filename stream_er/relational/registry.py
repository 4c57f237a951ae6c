"""The stages that `relational` and `cosum` put in the engine."""

from stream_er.config import Config
from stream_er.engine.batch import Strategy
from stream_er.matching.interface import Matcher
from stream_er.matching.model import Model
from stream_er.relational.collective import Collective
from stream_er.relational.matcher import NameMatcher


def create_strategy(config: Config, model: Model | None) -> Strategy:
    if config.solver.name == "cosum":
        from stream_er.relational.cosum import CoSum  # SciPy takes a while to load

        return CoSum(config)
    return Collective(config)


def create_relational_matcher(config: Config, model: Model | None) -> Matcher:
    return NameMatcher(config)
