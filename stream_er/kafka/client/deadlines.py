"""After a broker has died, both client libraries can wait forever in a call, whatever timeout it was given."""

from collections.abc import Callable
from concurrent.futures import Future
from threading import Thread

from stream_er.kafka.errors import UnavailableError


def started(call: Callable[[], object]) -> Callable[[float], None]:
    """Runs the call on a thread of its own. Returns what waits for it, at most so many seconds."""
    outcome: Future[object] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    def wait(seconds: float) -> None:
        try:
            outcome.result(seconds)
        except TimeoutError:
            raise UnavailableError(f"the broker has not answered in {seconds:g} s") from None

    Thread(target=run, daemon=True).start()
    return wait
