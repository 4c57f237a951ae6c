"""`stream-er verify`: checks a state's invariants, and compares its entities with a solve from scratch."""

import argparse
import shlex
from itertools import islice
from pathlib import Path

from stream_er.auditing.invariants import broken_invariants
from stream_er.auditing.scratch import Comparison, compare_with_scratch
from stream_er.cli.flags.states import add_state_argument, open_to_read
from stream_er.cli.narration import printable
from stream_er.config.solver import OPTIMISING_SOLVERS
from stream_er.embedded.progress import counted, progress_bar
from stream_er.errors import StateError
from stream_er.store.database import shard_folders

_MAX_FAULTS = 20
_MAX_SHORTFALL = 0.01
"""The share of the objective by which unproven entities may fall behind the solve from scratch."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_state_argument(parser)


def run(args: argparse.Namespace) -> int:
    faults = 0
    for state in shard_folders(args.state) or [args.state]:
        for fault in _faults(state):
            print(f"fault: {printable(fault)}")
            faults += 1
    print("FAILED" if faults else "OK")
    return 1 if faults else 0


def _faults(state: Path) -> list[str]:
    with open_to_read(state) as resolver:
        if resolver.rescoring:
            raise StateError(f"a rescore of {state} was cut short. Run stream-er rescore again.")
        if resolver.switching:
            raise StateError(
                f"{state} is switching to a new model. Let its worker, serve or resolve finish that first."
            )
        view = resolver.view()
        mentions, entities = view.counters.mentions, view.counters.entities
        with progress_bar("checking", "mentions", mentions) as bar:
            faults = list(islice(broken_invariants(view, bar.update), _MAX_FAULTS))
        if faults:
            return faults
        contents = f"{counted(mentions, 'mention')} in {counted(entities, 'entity', 'entities')}"
        print(f"{state}: the invariants hold for {contents}.")
        with progress_bar("solving from scratch", "mentions", mentions) as bar:
            comparison = compare_with_scratch(view, bar.update)
        print(
            f"The solver's objective is {comparison.stored_objective:,.2f}, and {comparison.scratch_objective:,.2f} "
            f"when the same weights are solved from scratch. The two solutions agree at {comparison.agreement:.4f}."
        )
        report = shlex.join(["stream-er", "report", f"--state={state}"])
        print(f"That checks the storage and the solver, and not whether the matches are right. For those: {report}")
        return _solving_faults(comparison, resolver.config.solver.name in OPTIMISING_SOLVERS)


def _solving_faults(comparison: Comparison, optimising: bool) -> list[str]:
    faults = []
    if comparison.false_proofs:
        faults.append(f"{counted(comparison.false_proofs, 'component')} marked optimal can be improved")
    shortfall = comparison.scratch_objective - comparison.stored_objective
    if optimising and shortfall > _MAX_SHORTFALL * max(1.0, comparison.scratch_objective):
        faults.append(f"the objective is more than {_MAX_SHORTFALL:.0%} below that of the solve from scratch")
    return faults
