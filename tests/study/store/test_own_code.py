"""In doubt, the user's code has changed, wherever it lies."""

import json
import pickle
import sys

import pytest
from studies import assert_same_rows, command, experiment, own, read_rows, run_inline, write_spec

from study.cluster import worker
from study.store import packages
from study.store.loading import load_study

METHOD = "\ndef method(problem, data):\n    return {{'order': 1}}, {}\n"
REGISTRY = "R = {}\ndef register(f):\n    R[f.__name__] = f\n"
SUBCLASSES = """
class Rule:
    all = {}
    def __init_subclass__(c): Rule.all[c.__name__] = c
class Wide(Rule):
    k = 1.1
"""


@pytest.fixture(autouse=True)
def _own_imports(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield
    forget_imports()


def forget_imports():
    """As a new process would."""
    sys.path[:] = [each for each in sys.path if packages.UNPACKED not in each]
    for name in [name for name in sys.modules if name.startswith("lab")]:
        del sys.modules[name]
    packages._owners.cache_clear()


def write(folder, files, value="1.1"):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text.replace("1.1", value))
    forget_imports()


def spec(folder, methods=("method",), **top):
    return write_spec(folder, experiment(methods=["saa", *map(own, methods)], replicates=2), **top)


def assert_refused_then_redone(path, run, named):
    before, refusal = read_rows(run), command("launch", path, "--out", run, code=2)
    assert named in refusal and "add --redo method." in refusal
    after = run_inline(path, run, "--redo", "method")
    assert set(before.filter(method="method")["bound"]) == {1.1}
    assert set(after.filter(method="method")["bound"]) == {1.5}
    assert after.filter(method="saa").equals(before.filter(method="saa"))
    assert "already" in command("launch", path, "--out", run)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("top", "bound", "others"),
    [
        ("from lab import *\n@register\ndef k(): return 1.1", "R['k']()", {"lab.py": REGISTRY}),
        (
            "from lab import R\nimport lab_rules",
            "R['k']",
            {"lab.py": REGISTRY, "lab_rules.py": "from lab import R\nR['k'] = 1.1"},
        ),
        (SUBCLASSES, "Rule.all['Wide'].k", {}),
        ("C = {}\nunused = C.update(k=1.1)", "C['k']", {}),
        ("", "float(open(__file__[:-7] + 'k.txt').read())", {"k.txt": "1.1"}),
    ],
)
def test_any_edit_of_the_specs_files_counts(tmp_path, top, bound, others):
    files, path = others | {"mine.py": top + METHOD.format(bound)}, spec(tmp_path, files=[*others])
    write(tmp_path, files)
    run_inline(path, tmp_path / "run")
    write(tmp_path, files, "1.5")
    assert_refused_then_redone(path, tmp_path / "run", "has changed")


def test_comments_and_a_method_in_a_new_file_are_free(tmp_path):
    run_inline(spec(tmp_path, code=METHOD.format(1)), tmp_path / "run")
    write(tmp_path, {"mine.py": METHOD.format("(1)  # why"), "new.py": METHOD.format(2)})
    methods = ["saa", own("method"), {"python": "new.py:method", "label": "new"}]
    path = write_spec(tmp_path, experiment(methods=methods, replicates=2))
    assert len(run_inline(path, tmp_path / "run")) == 6


PACKAGE = {"lab/__init__.py": "from .core import k", "lab/core.py": "k = 1.1"}
READER = "import pathlib\nk = float(pathlib.Path(__file__).with_name('k.txt').read_text())"
RELEASE = {
    "lab-1.dist-info/METADATA": "Name: lab\nVersion: 1.1",
    "lab-1.dist-info/top_level.txt": "lab",
}
LOCAL = RELEASE | {
    "lab-1.dist-info/METADATA": "Name: lab\nVersion: 1",
    "lab-1.dist-info/direct_url.json": "{}",
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("top", "bound", "files", "place"),
    [
        ("import lab", "lab.k", PACKAGE, "src"),
        ("def k():\n    from lab.core import k\n    return k", "k()", PACKAGE, "src"),
        ("import lab_two", "lab_two.k", PACKAGE | {"lab_two.py": "from lab import k"}, "src"),
        ("import lab.core", "lab.core.k", {"lab/core.py": "k = 1.1"}, "src"),
        ("import lab", "lab.k", {"lab/__init__.py": READER, "lab/k.txt": "1.1"}, "src"),
        ("import importlib", "importlib.import_module('l' + 'ab').k", PACKAGE, "src"),
        ("import lab", "lab.k", PACKAGE | LOCAL, "site-packages"),
        ("import lab", "lab.k", PACKAGE | RELEASE, "site-packages"),
        ("import lab", "lab.k", PACKAGE, "site-packages"),
    ],
)
def test_an_edit_of_an_imported_package_counts(tmp_path, top, bound, files, place):
    sys.path.insert(0, str(tmp_path / place))
    write(tmp_path / place, files)
    path = spec(tmp_path, code=top + METHOD.format(bound))
    run_inline(path, tmp_path / "run")
    write(tmp_path / place, files, "1.5")
    assert_refused_then_redone(path, tmp_path / "run", "the package lab has changed")


@pytest.fixture
def packaged(tmp_path):
    """A run that lies inside the package that it imports."""
    sys.path.insert(0, str(tmp_path))
    write(tmp_path, PACKAGE)
    path = spec(tmp_path, code="import lab" + METHOD.format("lab.k"))
    run_inline(path, tmp_path / "lab/run")
    return path, tmp_path / "lab/run"


@pytest.mark.parametrize("edited", [False, True])
def test_a_folder_with_no_record_of_packages_is_judged_by_replay(tmp_path, packaged, edited):
    path, run = packaged
    manifest = json.loads((run / "manifest.json").read_text()) | {"format_version": 2}
    del manifest["packages"]
    (run / "manifest.json").write_text(json.dumps(manifest))
    if edited:
        write(tmp_path, PACKAGE, "1.5")
        assert_refused_then_redone(path, run, "the package lab may have changed")
    else:
        assert "replayed rows agree" in command("launch", run)
        assert "replayed" not in command("launch", run)


def test_a_worker_refuses_another_copy_of_a_package(tmp_path, packaged):
    study = load_study(packaged[1])
    worker._check_packages(worker.Builder(pickle.loads(pickle.dumps(study))), "b")
    write(tmp_path, PACKAGE, "1.5")
    with pytest.raises(RuntimeError, match="your package lab on node b"):
        worker._check_packages(worker.Builder(study), "b")


def test_an_edited_problem_can_be_redone_as_advised(tmp_path):
    code = "import rsaa\ndef shop(): return rsaa.Newsvendor({}, 1, (0, 250))"
    asked, run = experiment(problem=own("shop"), replicates=2), tmp_path / "run"
    run_inline(write_spec(tmp_path, asked, code=code.format(4)), run)
    path = write_spec(tmp_path, asked, code=code.format(9))
    flags = command("launch", path, "--out", run, code=2).partition("add ")[2].partition(".")[0]
    assert_same_rows(run_inline(path, run, *flags.split()), run_inline(path, tmp_path / "fresh"))


def test_a_sibling_import_says_what_to_list(tmp_path):
    write(tmp_path, {"lab.py": "k = 1.1", "mine.py": "import lab" + METHOD.format("lab.k")})
    assert 'files = ["lab.py"]' in command("launch", spec(tmp_path), "--dry-run", code=2)
    assert set(run_inline(spec(tmp_path, files=["lab.py"]), tmp_path / "run")["status"]) == {"ok"}
