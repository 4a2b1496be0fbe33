"""`launch --cluster`: the driver runs on the head, and this machine keeps a copy of its folder."""

import json
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from rich.console import Console

from study.cluster.address import ClusterError
from study.cluster.ssh import Head
from study.runner.local import take_stock
from study.store.ledger import Ledger
from study.store.manifest import MANIFEST, Launch, Manifest, write_manifest
from study.store.provenance import source_digest
from study.store.schema import SCHEMAS

_POLL_SECONDS = 2
_COPY_SECONDS = 30
_PATIENCE_SECONDS = 600

# The driver inherits the lock on .driver, and a session of its own, which outlives the connection.
_START = """
exec 9> .driver && flock -n 9 || exit 0
rm -f .exit .pid && : > .log
setsid bash -lc '
    [ -f ~/rsaa/env ] && . ~/rsaa/env
    rsaa-study drive "$0" {source} & echo $! > "$0/.pid"
    wait $!; echo $? > "$0/.exit"' "$PWD" >> .log 2>&1 < /dev/null &
"""
_POLL = """
if flock -n .driver true; then cat .exit 2> /dev/null || echo idle; else echo running; fi
tail -c +{offset} .log 2> /dev/null || true
"""
_STOP = 'flock -n .driver true || { kill "$(cat .pid)"; flock -w 30 .driver true; }'


class RemoteRun:
    def __init__(self, head: Head, folder: Path, manifest: Manifest, console: Console) -> None:
        self._head, self._folder, self._manifest, self._console = head, folder, manifest, console
        self._remote = f"rsaa-runs/{manifest.id}"

    def run(self, *, retry_failed: bool) -> Ledger:
        """Rejoin a driver that is still at work, then start one for whatever is left."""
        self._console.print(f"Using the head {self._head.host}, in ~/{self._remote}.")
        try:
            running = self._poll(0)[0] == "running"
            if running and not self._runs_present_code():
                self._console.print("Its driver is still running the earlier code; stopping it.")
                self._shell(_STOP)
            elif running:
                self._console.print("Its driver is still running; following it.")
                self._follow()
            self._fetch()
            if self._take_stock(retry_failed=retry_failed).remaining:
                self._head.upload(self._folder, self._remote)
                self._shell(_START.format(source=source_digest()))
                outcome = self._follow()
                self._fetch()
                if outcome != "0":
                    raise ClusterError("The driver on the head stopped early; its log is above.")
        except KeyboardInterrupt:
            self._console.print("Stopping the driver on the head.")
            self._shell(_STOP)
            self._fetch()
            raise
        return self._take_stock(retry_failed=False)

    def _follow(self) -> str:
        """Relay the driver's log until it ends, and return its exit status."""
        seen, connected = 0, True
        heard = copied = time.monotonic()
        while True:
            try:
                state, log = self._poll(seen)
            except ClusterError as error:
                if time.monotonic() - heard > _PATIENCE_SECONDS:
                    raise
                if connected:
                    self._console.print(f"{error}\nThe run goes on there; reconnecting.")
                connected = False
            else:
                seen, connected, heard = seen + len(log), True, time.monotonic()
                self._console.print(log.decode(errors="replace"), end="")
                if state != "running":
                    return state
                if heard - copied > _COPY_SECONDS:
                    copied = heard
                    with suppress(ClusterError):  # The next poll will tell, or the last copy.
                        self._fetch()
            time.sleep(_POLL_SECONDS)

    def _poll(self, seen: int) -> tuple[str, bytes]:
        state, _, log = self._shell(_POLL.format(offset=seen + 1)).partition(b"\n")
        return state.decode(), log

    def _runs_present_code(self) -> bool:
        theirs, ours = self._their_manifest(), self._manifest.model_dump()
        return all(theirs.get(key, {}) == ours[key] for key in ("files", "packages", "revisions"))

    def _their_manifest(self) -> dict[str, Any]:
        return dict(json.loads(self._shell(f"cat {MANIFEST} 2> /dev/null || echo {{}}")))

    def _fetch(self) -> None:
        """The study here may be newer than the head's, so only its rows and launches are taken."""
        self._head.download(self._remote, self._folder, only=list(SCHEMAS))
        ours = self._manifest.launches
        theirs = map(Launch.model_validate, self._their_manifest().get("launches", ()))
        launches = (*ours, *(each for each in theirs if each not in ours))
        self._manifest = self._manifest.model_copy(update={"launches": launches})
        write_manifest(self._folder, self._manifest)

    def _take_stock(self, *, retry_failed: bool) -> Ledger:
        return take_stock(self._folder, self._manifest, self._console, retry_failed=retry_failed)

    def _shell(self, script: str) -> bytes:
        return self._head.run(f"mkdir -p {self._remote} && cd {self._remote} || exit\n{script}")
