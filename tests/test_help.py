"""Every public name explains its arguments, and has an example that runs."""

import doctest
import inspect
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import rsaa
import rsaa.tables
import study

ROOT = Path(__file__).parent.parent
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (rsaa, rsaa.tables, study)
    for name in package.__all__
    if callable(getattr(package, name))
}
CASES = [
    pytest.param(name, marks=[pytest.mark.xdist_group("ray")] * name.startswith("study"))
    for name in PUBLIC
]


@pytest.mark.parametrize("name", PUBLIC)
def test_each_argument_is_explained(name):
    thing = PUBLIC[name]
    if inspect.isclass(thing) and issubclass(thing, Exception):
        assert thing.__doc__
        return
    arguments = [each for each in inspect.signature(thing).parameters if not each.startswith("_")]
    explained = " ".join(re.findall(r"^\s+\**([\w, ]+):", thing.__doc__, re.MULTILINE))
    assert set(arguments) - set(re.findall(r"\w+", explained)) == set()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rsaa.RsaaWarning")
@pytest.mark.parametrize("name", CASES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {"np": np, "rsaa": rsaa, "study": study, "warnings": warnings}
    names |= {full.rpartition(".")[2]: thing for full, thing in PUBLIC.items()}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    examples = doctest.DocTestFinder().find(PUBLIC[name], name, globs=names)
    assert any(each.examples for each in examples if each.name == name)
    for each in examples:
        assert runner.run(each).failed == 0
