"""The strategy that `relational` or `cosum` puts in the engine."""

from stream_er.engine.batch import Strategy
from stream_er.relational.collective.cascade import Collective
from stream_er.relational.signatures.encoder import Describer


def create_strategy(describer: Describer) -> Strategy:
    if describer.config.solver.name == "cosum":
        from stream_er.relational.cosum.summariser import CoSum  # SciPy takes a while to load

        return CoSum(describer)
    return Collective(describer)
