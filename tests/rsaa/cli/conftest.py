import json
import shlex
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from rsaa.cli import main


@dataclass(frozen=True)
class Outcome:
    code: int
    out: str
    err: str

    @property
    def text(self):
        """Standard output with its line wrapping undone."""
        return " ".join(self.out.split())


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run a command line in this process, in a scratch folder that holds examples/."""
    (tmp_path / "examples").symlink_to(Path(__file__).parents[3] / "examples")
    monkeypatch.chdir(tmp_path)

    def invoke(line):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        return Outcome(stop.value.code, *capsys.readouterr())

    return invoke


@pytest.fixture
def answer(run):
    """The JSON object of a command line that must succeed."""

    def invoke(line):
        outcome = run(f"{line} --json")
        assert outcome.code == 0, outcome.err
        return json.loads(outcome.out, parse_constant=pytest.fail)

    return invoke


@pytest.fixture
def save(tmp_path):
    """Write columns to data.csv."""

    def write(**columns):
        rows = np.column_stack(list(columns.values())).tolist()
        lines = [",".join(columns), *(",".join(map(repr, row)) for row in rows)]
        (tmp_path / "data.csv").write_text("\n".join(lines), encoding="utf-8")

    return write
