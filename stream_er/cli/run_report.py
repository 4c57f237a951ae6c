"""What a run tells at its end: a short summary, and the report as JSON."""

import json
from pathlib import Path

import msgspec

from stream_er.auditing.objective import certify
from stream_er.cli.narration import printable
from stream_er.embedded.progress import counted, say
from stream_er.embedded.run import Tally
from stream_er.formats.output.rejects import Rejects
from stream_er.formats.output.safe_csv import open_output
from stream_er.learning.quality.verdict import Quality
from stream_er.view import View

_MAX_SHARED = 5


def write_report(path: str | Path, view: View, tally: Tally, rejected: int, seconds: float, quality: Quality) -> None:
    certificate, solves = certify(view), tally.solves.total()
    report = {
        "quality": msgspec.to_builtins(quality),
        "mentions": view.counters.mentions,
        "entities": view.counters.entities,
        "seconds": round(seconds, 3),
        "objective": certificate.objective,
        "bound": certificate.bound,
        "optimal": certificate.optimal,
        "about_optimal": "The solver's proof for the weights that it was given, and not accuracy: see quality.",
        "gap": certificate.bound - certificate.objective,
        "components": certificate.components,
        "proven_components": certificate.proven_components,
        "solver": view.settings.config.solver.name,
        "solves": solves,
        "proven_share": tally.proven_solves / solves if solves else 1.0,
        "solves_by_method": dict(tally.solves),
        "operations": dict(tally.operations),
        "changes": dict(tally.changes),
        "rejected": rejected,
        "seconds_by_stage": {stage: round(spent, 3) for stage, spent in tally.seconds.items()},
    }
    with open_output(path) as file:
        file.write(json.dumps(report, indent=2) + "\n")


def summarise(view: View, tally: Tally, rejects: Rejects, seconds: float, files: int) -> None:
    counters = view.counters
    operations = ", ".join(f"{count:,} {kind}" for kind, count in tally.operations.items() if kind != "improve")
    say(
        f"{counted(counters.mentions, 'mention')} in {counted(counters.entities, 'entity', 'entities')} "
        f"({operations or 'nothing new'}; {counted(tally.changes.total(), 'change')}; {seconds:.1f} s)"
    )
    if tally.operations["must_link"] or tally.operations["cannot_link"]:
        _warn_of_waiting_judgements(view)
    if shared := view.shared_values():
        listed = ", ".join(f'{each.field} "{each.value}" ({each.mentions:,})' for each in shared[:_MAX_SHARED])
        say(f"note: too many unlike mentions share these values for them to count: {printable(listed)}")
    if files > 1 and 2 * files * tally.operations["replace"] > tally.operations["add"]:
        say(
            f"warning: {counted(tally.operations['replace'], 'record')} replaced one with the same id. "
            "If each file numbers its own records, give --source-per-file."
        )
    if rejects.count:
        first = "\n".join(map(printable, str(rejects.first).splitlines()))
        say(f"warning: {counted(rejects.count, 'row')} rejected, and written to {rejects.path}. The first:\n{first}")


def _warn_of_waiting_judgements(view: View) -> None:
    absent = [end for left, right, _ in view.judgements() for end in (left, right) if not view.has_mention(end)]
    if absent:
        say(
            f"warning: judgements name {counted(len(set(absent)), 'unknown mention')}, such as "
            f'"{printable(absent[0])}". They take effect if those arrive.'
        )
