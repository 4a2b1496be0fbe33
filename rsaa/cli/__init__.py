"""The `rsaa` command."""

from rsaa.cli.app import main

__all__ = ["main"]
