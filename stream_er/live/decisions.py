"""What a person sees of an app's model, and may decide. Docstrings go into the OpenAPI text."""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from stream_er.errors import InputError
from stream_er.lifecycle.switch import share_done
from stream_er.store.board import Board, next_version, open_proposal
from stream_er.store.tables.models import Plan
from stream_er.view import View


class ShardModel(Struct, frozen=True):
    """`version` is the model that it is on or, while `progress` is below 1, is moving to."""

    shard: int
    version: int
    reason: str
    trained: bool
    progress: float
    has_previous: bool


class Proposal(Struct, frozen=True):
    """`changed_share` is the share of the entities that it changed in a trial."""

    version: int
    reason: str
    changed_share: float | None


class ModelStatus(Struct, frozen=True):
    """`version` is the one that was decided on last. `settled` says that every shard has arrived there."""

    version: int
    settled: bool
    proposal: Proposal | None
    shards: list[ShardModel]


def shard_model(view: View) -> ShardModel:
    history, progress = view.model_history(), view.switch_progress()
    done, has_previous = round(share_done(progress, view.counters), 3), previous_settings(view) is not None
    return ShardModel(
        view.counters.shard, history.version, history.reason, bool(view.settings.model), done, has_previous
    )


def previous_settings(view: View) -> bytes | None:
    """Until a new model has scored every mention, the one before it is still the state's own."""
    progress = view.switch_progress()
    return view.settings.to_bytes() if progress and progress.stage == "scoring" else view.replaced_settings()


def model_status(board: Board, shards: Sequence[ShardModel]) -> ModelStatus:
    version, plan = next_version(board, max(each.version for each in shards)) - 1, open_proposal(board)
    proposal = Proposal(plan.version, plan.reason, plan.changed_share) if plan else None
    settled = all(each.version == version and each.progress == 1 for each in shards)
    return ModelStatus(version, settled, proposal, list(shards))


def switch_to(board: Board, current: int, settings: bytes, reason: str, whole: bool = False) -> int:
    """Returns the new version."""
    plan = Plan(version=next_version(board, current), settings=settings, reason=reason, whole=whole)
    board.post("switch", plan)
    return plan.version


def go_back(board: Board, current: int, previous: bytes | None) -> int:
    if previous is None:
        raise InputError("the model has never been switched, so there is none to go back to.", "model")
    return switch_to(board, current, previous, f"back to the model before {current}")


def answer_proposal(board: Board, accepted: bool, version: int | None = None) -> int:
    """`version` is that of the proposal which the person saw."""
    plan = open_proposal(board)
    if plan is None or version not in (None, plan.version):
        raise InputError("that proposal is not open. Look at the model again.", "model")
    if accepted:
        board.post("switch", plan)
    else:
        board.post("proposal", replace(plan, settings=b""))
    return plan.version


def check_taken_up(status: ModelStatus, seen: int | None) -> None:
    """Going back twice is going forward again, so a request that is repeated must not count twice."""
    if seen not in (None, status.version) or any(each.version != status.version for each in status.shards):
        raise InputError(f"the app has moved on to model {status.version} meanwhile. Look at it again.", "model")
