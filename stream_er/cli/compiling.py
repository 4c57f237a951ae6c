"""Tells the user why a first run is slow."""

from contextlib import AbstractContextManager

from numba.core import event

from stream_er.cli.progress import say


class _Notice(event.Listener):
    said = False

    def on_start(self, _: event.Event) -> None:
        if not self.said:
            self.said = True
            say("Compiling inner loops. This happens once after installing, and takes up to a minute.")

    def on_end(self, _: event.Event) -> None:
        return


def noting_compilation() -> AbstractContextManager[object]:
    return event.install_listener("numba:compile", _Notice())
