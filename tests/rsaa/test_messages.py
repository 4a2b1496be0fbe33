import pickle
import warnings

import pytest

from rsaa import InputError, RsaaWarning
from rsaa.messages import Message, column, joined, method, option, say, span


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
        (method("KS()", "ks"), "KS()", "--method ks", '"ks"'),
        (span(0, 5), "window data[0:5]", "periods 1 to 5", "window data[0:5]"),
    ],
)
def test_each_audience_has_its_wording(message, python, command, spec):
    assert (message, message.worded("command"), message.worded("spec")) == (python, command, spec)


def test_a_users_text_is_never_parsed():
    name = "{count} KS(2m) --per day"
    message = name + say(", {} and {:,} for {}", name, 1000, column(0))
    assert message.worded("command", [name]) == f"{name}, {name} and 1,000 for {name!r}"


def test_parts_and_kind_survive_joining_raising_and_pickling():
    message = "Give " + joined(" or ", [say("{count}", kind="log"), say("{per}")]) + "."
    with warnings.catch_warnings(record=True, action="always") as caught:
        warnings.warn(message, RsaaWarning, stacklevel=1)
    for carrier in (InputError(message), caught[0].message):
        kept = pickle.loads(pickle.dumps(carrier)).message
        assert (kept.kind, kept.worded("command")) == ("log", "Give --count or --per.")
    assert Message.of(KeyError("x")).worded("spec") == "'x'"
