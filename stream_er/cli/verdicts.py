"""Telling the verdict at the end of a command, with the command to run next."""

import shlex
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from msgspec.structs import replace

from stream_er.cli.narration import printable
from stream_er.config import Config
from stream_er.embedded.progress import progress_bar, say
from stream_er.learning.quality.trial import try_out
from stream_er.learning.quality.verdict import Quality
from stream_er.matching.trained_model import Model
from stream_er.model import Mention
from stream_er.settings import RELATIONAL_SOLVERS, Settings
from stream_er.view import View

_LOOKED_AT = 1_000


def tell_verdict(quality: Quality, next_steps: str | None = None) -> None:
    reasons = [f"  - {printable(reason)}" for reason in quality.reasons]
    say("\n".join([f"Quality: {quality.verdict}", *reasons, *([next_steps] if next_steps else [])]))


def next_steps(quality: Quality, teachable: bool, state: Path | None, before: Sequence[str] = ()) -> str:
    """`before` is a command that must run first. With no `state`, it is the one that makes one."""
    if state is None:
        state = next(path for n in count(1) if not (path := Path(f"state-{n}" if n > 1 else "state")).exists())
        before = [*before[:2], f"--state={state}", *before[2:]]
    mends = teachable and quality.verdict != "good"
    teach = ["stream-er", "teach", f"--state={state}", *([] if mends else ["--audit"])]
    commands = " && ".join(shlex.join(command) for command in (before, teach) if command)
    return f"Next, to {'mend it in twenty questions' if mends else 'measure its precision'}: {printable(commands)}"


def is_teachable(view: View) -> bool:
    settings = view.settings
    has_fields = any(mention.fields for mention in view.mentions(limit=_LOOKED_AT))
    return has_fields and settings.config.solver.name not in RELATIONAL_SOLVERS


def try_settings(sample: Sequence[Mention], config: Config, model: Model | None) -> tuple[Quality, bool]:
    """The verdict on the sample as it would be resolved, and whether questions could improve it."""
    settings = Settings(replace(config, matching=replace(config.matching, model=None)), model)
    with progress_bar("checking", "mentions", len(sample)) as bar:
        return try_out(sample, settings, bar.update).quality, model is not None
