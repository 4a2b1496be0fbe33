import ast
import pickle
import re
import warnings
from pathlib import Path

import pytest

import rsaa
from rsaa import InputError, RsaaWarning
from rsaa.messages import Message, column_at, joined, named_method, option, say, span


@pytest.mark.parametrize(
    ("message", "python", "command", "spec"),
    [
        (say("{drop_missing}"), "drop_missing=True", "--drop-missing", "drop_missing = true"),
        (option(units="prices"), 'units="prices"', "--prices", 'units = "prices"'),
        (
            option(newest_first=False),
            "newest_first=False",
            "--oldest-first",
            "newest_first = false",
        ),
        (
            option(item="a b", per="day", columns=["x", "y"]),
            'shape=Shape(item="a b", per="day"), columns=["x", "y"]',
            "--item 'a b' --per day --column x --column y",
            'item = "a b", per = "day", columns = ["x", "y"]',
        ),
        (named_method("KS()", "ks"), "KS()", "--method ks", '"ks"'),
        (span(0, 5), "window data[0:5]", "periods 1 to 5", "window data[0:5]"),
    ],
)
def test_each_audience_has_its_wording(message, python, command, spec):
    assert (message, message.worded("command"), message.worded("spec")) == (python, command, spec)


def test_a_users_text_is_never_parsed():
    name = "{count} KS(2m) --per day"
    message = name + say(", {} and {:,} for {}", name, 1000, column_at(0))
    assert message.worded("command", [name]) == f"{name}, {name} and 1,000 for {name!r}"


def test_parts_and_kind_survive_joining_raising_and_pickling():
    message = "Give " + joined(" or ", [say("{count}", kind="log"), say("{per}")]) + "."
    with warnings.catch_warnings(record=True, action="always") as caught:
        warnings.warn(message, RsaaWarning, stacklevel=1)
    for carrier in (InputError(message), caught[0].message):
        kept = pickle.loads(pickle.dumps(carrier)).message
        assert (kept.kind, kept.worded("command")) == ("log", "Give --count or --per.")
    assert Message.of(KeyError("x")).worded("spec") == "'x'"


def library_syntax():
    root = Path(rsaa.__file__).parent
    for path in root.rglob("*.py"):
        if path.relative_to(root).parts[0] not in ("cli", "messages.py"):
            yield path, list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def is_call(node, *names):
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) in names


@pytest.mark.slow
def test_no_message_to_a_python_caller_holds_a_flag():
    for path, nodes in library_syntax():
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        phrases = [node for node in nodes if is_call(node, "phrase")]
        for_commands = {each for node in phrases for each in ast.walk(node.args[1])}
        for node in set(nodes) - docstrings - for_commands:
            # A text that starts by naming a command is shown by the commands alone.
            if isinstance(node, ast.Constant) and not str(node.value).startswith("`rsaa "):
                assert not re.search(r"(?<!\w)--[a-z]", str(node.value)), (path, node.lineno)


@pytest.mark.slow
def test_no_template_is_an_f_string_which_would_parse_a_users_text():
    for path, nodes in library_syntax():
        for node in nodes:
            if is_call(node, "say", "refusal"):
                assert not isinstance(node.args[0], ast.JoinedStr), (path, node.lineno)


def test_a_warning_of_solve_has_a_kind_and_each_audiences_wording():
    with pytest.warns(RsaaWarning) as caught:
        rsaa.solve(rsaa.Newsvendor(19, 1, (0, 200)), [7, 12, 9, 8], rsaa.KS())
    message = caught[0].message.message
    assert message.kind == "set by the support"
    assert "Sequential() decides" in message and '"sequential" decides' in message.worded("spec")
