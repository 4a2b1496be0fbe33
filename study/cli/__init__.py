"""The `rsaa-study` command."""

import atexit
import gc
import io
import os
import signal
import sys

from study.cli.commands import app


def main() -> None:
    prepare_process()
    app()


def prepare_process() -> None:
    """SIGTERM stops a run as Ctrl-C does, and no name is beyond the locale."""
    if sys.getfilesystemencoding() == "ascii" and os.environ.get("PYTHONUTF8") != "1":
        # Neither files nor Ray would take an accent.
        os.environ["PYTHONUTF8"] = "1"
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    atexit.register(gc.freeze)  # spares the second that a last collection would take
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
