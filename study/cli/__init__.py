"""The `rsaa-study` command."""

import signal

from study.cli.commands import app


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    app()
