"""`stream-er teach`: a few questions that mend the model, or that measure the precision."""

import argparse
import shlex
from pathlib import Path

import msgspec

from stream_er.cli.flags.output_files import check_config_output, check_outputs
from stream_er.cli.flags.states import open_to_write
from stream_er.cli.narration import printable
from stream_er.cli.prompts import ask_person, ask_program
from stream_er.cli.remote import Remote, RemoteTeacher, add_url_argument
from stream_er.cli.verdicts import tell_verdict
from stream_er.embedded.changes_file import ChangesFile
from stream_er.embedded.kernel_cache import compiling_ahead
from stream_er.embedded.progress import counted, progress_bar, say
from stream_er.embedded.run import Run
from stream_er.engine.pending import Pending
from stream_er.errors import ContradictionError, InputError
from stream_er.formats.output.safe_csv import open_output
from stream_er.learning.config_file import write_config
from stream_er.learning.quality.verdict import assess
from stream_er.learning.questions.lesson import Forecast
from stream_er.learning.questions.teacher import Auditor, Judging, Teacher

_TO_TEACH, _TO_AUDIT = 20, 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    flag("--state", type=Path, metavar="DIR", help="the state folder")
    add_url_argument(parser)
    flag("--shard", type=_count, default=0, metavar="N", help="with --url: the one to ask about (default: 0)")
    flag("--questions", type=_count, metavar="N", help="default: 20, or 50 for an audit; 0 applies the stored answers")
    flag("--json", action="store_true", help="print each question as a line of JSON, and read y, n or s")
    flag("--audit", action="store_true", help="ask about a random sample of the matches, and give their precision")
    flag("--seed", type=_count, metavar="N", help="of an audit's sample (default: a new one each time)")
    flag("--report", metavar="FILE", help="write the outcome as JSON")
    flag("--changes", metavar="FILE", help="add the changes to this file of JSON Lines")
    flag("--output", type=Path, metavar="FILE", help="also write the configuration here, and the new model beside it")


def run(args: argparse.Namespace) -> int:
    _check(args)
    outcome = _teach_remotely(args) if args.url else _with_state(args)
    if args.report:
        with open_output(args.report) as file:
            file.write(msgspec.json.format(msgspec.json.encode(outcome)).decode() + "\n")
    return 0


def _teach_remotely(args: argparse.Namespace) -> dict[str, object]:
    remote = Remote(args.url)
    teacher = RemoteTeacher(remote, args.shard)
    _interview(teacher, _TO_TEACH if args.questions is None else args.questions, args)
    say(_foretold(forecast := teacher.forecast()))
    status = teacher.apply()
    back = shlex.join(["stream-er", "model", f"--url={args.url}", "--rollback"])
    say(f"The app is on model {status.version}." + f" To go back: {back}" * status.shards[0].has_previous)
    return {"answers": forecast.answers, "model": status.version}


def _foretold(forecast: Forecast) -> str:
    return (
        f"From {counted(forecast.answers, 'answer')}: among {forecast.mentions:,} mentions, about "
        f"{counted(forecast.merged, 'entity', 'entities')} will merge with others and {forecast.split:,} will split."
    )


def _with_state(args: argparse.Namespace) -> dict[str, object]:
    with (
        compiling_ahead(say),
        open_to_write(args.state) as resolver,
        ChangesFile(args.changes, resolver, adding=True) as changes_file,
    ):
        job = Run(resolver, changes_file)
        if resolver.rescoring:
            say("Finishing the rescore that was cut short.")
            for pending in resolver.rescore(resolver.config, resolver.settings.model):
                job.commit(pending)
        return _audit(job, args) if args.audit else _teach(job, args)


def _teach(job: Run, args: argparse.Namespace) -> dict[str, object]:
    say("Looking for the pairs that have most to teach.")
    teacher = Teacher(job.resolver, job.commit)
    if teacher.lesson.trains:
        say("The state has no model of this release, so one was trained.")
    _interview(teacher, _TO_TEACH if args.questions is None else args.questions, args)
    forecast, before = teacher.forecast(), job.resolver.counters.entities
    say(_foretold(forecast))
    with progress_bar("rescoring", "mentions", 2 * job.resolver.counters.mentions) as bar:

        def advance(pending: Pending) -> None:
            bar.update(pending.stats.operations["rescore"])

        teacher.apply(advance)
    job.settle()
    view, changes = job.resolver.view(), job.tally.changes
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in changes.most_common())
    say(f"{before:,} entities are now {view.counters.entities:,} ({kinds or 'no change'}). The others keep their ids.")
    if args.output:
        say(f"Wrote {write_config(args.output, view.settings.config, view.settings.model)}.")
    quality = assess(view)
    export = shlex.join(["stream-er", "export", f"--state={args.state}", "--output=entities.csv"])
    tell_verdict(quality, f"Next, to write the entities: {printable(export)}")
    return {"answers": forecast.answers, "changes": dict(changes), "quality": quality}


def _audit(job: Run, args: argparse.Namespace) -> dict[str, object]:
    auditor = Auditor(job.resolver, job.commit, args.seed)
    _interview(auditor, _TO_AUDIT if args.questions is None else args.questions, args)
    job.settle()
    if found := auditor.precision():
        answers = sum(stratum.answers for stratum in found.strata)
        say(
            f"Precision: {found.estimate:.1%} ({found.confidence:.0%} interval: {found.low:.1%} to {found.high:.1%}), "
            f"from {counted(answers, 'answer')}. It says nothing of the matches that were missed."
        )
    else:
        say("There are too few answers to give a precision.")
    return {"precision": found}


def _interview(interview: Judging, total: int, args: argparse.Namespace) -> None:
    ask, number, again = ask_program if args.json else ask_person, 1, None
    try:
        while number <= total and (question := again or interview.question()):
            reply, again = ask(question, number, total), None
            if reply == "finish":
                return
            if reply == "undo":
                undone = interview.undo()
                again, number = undone or question, number - bool(undone)
                continue
            try:
                interview.answer(question, None if reply == "skip" else reply == "same")
            except ContradictionError as error:
                say(f"warning: that answer is left out, as {printable(str(error))}")
                interview.answer(question, None)
            number += 1
    except KeyboardInterrupt:
        resume = shlex.join(
            ["stream-er", "teach", f"--url={args.url}" if args.url else f"--state={args.state}", "--questions=0"]
        )
        say(f"\nThe answers are stored. To move the model to them: {printable(resume)}")
        raise
    if number <= total:
        say("Nothing is left to ask.")


def _check(args: argparse.Namespace) -> None:
    if bool(args.state) == bool(args.url):
        raise InputError("name either a state with --state, or a running worker or server with --url.")
    if args.url and (args.audit or args.changes or args.output):
        raise InputError("--audit, --changes and --output need --state.")
    if "-" in (args.changes, args.report):
        raise InputError("standard output holds the questions. Give --changes and --report the name of a file.")
    if args.audit and args.output:
        raise InputError("an audit leaves the model as it is. Leave out --output.")
    check_outputs([args.output], [args.changes, args.report])
    if args.output:
        check_config_output(args.output, [])


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)
