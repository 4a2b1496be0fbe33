"""Noticing at once that Ray has died under the driver. Ray itself would wait for a minute."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

import psutil

from study.cluster.address import ClusterError

T = TypeVar("T")

_PATIENCE_SECONDS = 30  # After 60, Ray ends this process.


class Vitals:
    """The raylet of the driver's node and, if that is the head, the control store (GCS)."""

    def __init__(self) -> None:
        self._description = "Ray"
        self._processes: dict[psutil.Process, str] = {}
        self._others = psutil.Process().children(recursive=True)
        self._embedded: set[psutil.Process] = set()
        self._head_is_silent = False

    def watch(self, node_id: str, description: str) -> None:
        self._description, self._embedded = description, self._started()
        commands = {
            process: " ".join(process.info["cmdline"] or ())
            for process in psutil.process_iter(["name", "cmdline"])
            if process.info["name"] in ("raylet", "gcs_server")
        }
        self._processes = {p: p.info["name"] for p, words in commands.items() if node_id in words}

    @property
    def dead(self) -> str | None:
        """What has happened, if anything has."""
        if self._head_is_silent:
            return f"The head of {self._description} has not answered for {_PATIENCE_SECONDS} s."
        ended = (name for process, name in self._processes.items() if not _is_alive(process))
        return next(
            (f"The {name} process of {self._description} has died." for name in ended), None
        )

    def check(self) -> None:
        if event := self.dead:
            raise ClusterError(event)

    def ask_head(self, question: Callable[[], T]) -> T:
        """A head on another machine has no process to watch, and Ray's calls have no timeout."""
        answer: Future[T] = Future()

        def ask() -> None:
            try:
                answer.set_result(question())
            except Exception as error:
                answer.set_exception(error)

        self.check()
        asking = threading.Thread(target=ask, daemon=True)
        asking.start()
        for _ in range(_PATIENCE_SECONDS):  # In steps, so that a suspended job counts for one.
            asking.join(1)
            if answer.done():
                return answer.result()
            self.check()
        self._head_is_silent = True
        raise ClusterError(self.dead)

    def kill_embedded(self) -> None:
        for process in self._embedded | self._started():
            with suppress(psutil.NoSuchProcess):
                process.kill()

    def _started(self) -> set[psutil.Process]:
        return set(psutil.Process().children(recursive=True)) - set(self._others)


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return bool(process.status() != psutil.STATUS_ZOMBIE)
    return False
