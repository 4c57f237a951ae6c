"""The strategy that `relational` or `cosum` puts in the engine."""

from stream_er.engine.batch import Strategy
from stream_er.relational.collective.cascade import Collective
from stream_er.relational.signatures.encoder import Encoder


def create_strategy(encoder: Encoder) -> Strategy:
    if encoder.config.solver.name == "cosum":
        from stream_er.relational.cosum.summariser import CoSum  # SciPy takes a while to load

        return CoSum(encoder)
    return Collective(encoder)
