"""Forms that other programs write, and the advice in our messages, on one small newsvendor.

Order X at 1, and buy Y at 3, for a demand of 10 or 20. The best order is 20, and costs 20.
"""

import math

import numpy as np
import pytest
from scipy import stats

import rsaa

pytestmark = pytest.mark.filterwarnings("error::rsaa.RsaaWarning")

FILES = {
    "cor": "NAME T\nROWS\n N COST\n L CAP\n G DEM\nCOLUMNS\n X COST 1 CAP 1\n X DEM 1\n"
    " Y COST 3 DEM 1\nRHS\n B CAP 100\n B DEM 15\nENDATA\n",
    "tim": "TIME T\nPERIODS\n X CAP T1\n Y DEM T2\nENDATA\n",
    "sto": "STOCH T\nINDEP DISCRETE\n B DEM 10 T2 0.5\n B DEM 20 T2 0.5\nENDATA\n",
}


def swapped(old, new, files=FILES):
    assert any(old in text for text in files.values())
    return {end: text.replace(old, new) for end, text in files.items()}


def ending(end, lines, files=FILES):
    return files | {end: files[end].replace("ENDATA", f"{lines}\nENDATA")}


def law(lines, files=FILES):
    return files | {"sto": f"STOCH\n{lines}\nENDATA\n"}


def scenarios(tail, demands=(10, 20)):
    lines = [f" SC S{k} 'ROOT' 0.5 {tail}\n B DEM {demand}" for k, demand in enumerate(demands)]
    return law("\n".join(["SCENARIOS DISCRETE", *lines]))


def optimum(path, **files):
    instance = rsaa.read_smps(path, **files)
    return rsaa.solve(instance.problem, instance.scenarios()[0], rsaa.SAA()).bound


EXPLICIT = "TIME\nPERIODS EXPLICIT\n T1\n T2\nCOLUMNS\n X T1\n Y T2\nENDATA\n"
FORMS = {
    "a value twice": (ending("cor", " B DEM 15"), 20),
    "remarks": (swapped(" X DEM 1", " X DEM 1 $ covers 5", swapped("T2\n", "T2 $last\n")), 20),
    "names with a dollar": (swapped("DEM", "$DEM", swapped(" Y ", " $Y ")), 20),
    "a period with a space": (swapped("T2", "Stage 2", swapped("T1", "Stage 1")), 20),
    "and in explicit form": (swapped("T2", "Stage 2", FILES | {"tim": EXPLICIT}), 20),
    "and in scenarios": (swapped("T2", "Stage 2", scenarios("T2")), 20),
    "a floor for each scenario": (scenarios("T2 -10.0"), 20),
    "twin scenarios": (scenarios("T2", (12, 12)), 12),
    "one scenario": (law("INDEP DISCRETE\n B DEM 12 T2 1\n B CAP 10 T1 1"), 16),
    "any name for the right-hand side": (law("INDEP\n rhs1 DEM 10 0.5\n rhs1 DEM 20 0.5"), 20),
    "OBJ for the objective": (ending("sto", " Y OBJ 0.25 0.5\n Y OBJ 0.75 0.5"), 7.5),
    "a note at the end": (swapped("ENDATA\n", "ENDATA\nwritten by a generator in 2004\n"), 20),
    "the objective last": (swapped(" N COST\n L CAP\n G DEM", " L CAP\n G DEM\n N COST"), 20),
    "lazy constraints": (swapped(" G DEM", "LAZYCONS\n G DEM"), 20),
    "cuts": (swapped("COLUMNS\n", "USERCUTS\n L CUT\nCOLUMNS\n X CUT 1\n"), 20),
    "a random bound": (ending("sto", " LO BND Y 0 T2 0.5\n LO BND Y 2 T2 0.5"), 22.5),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_its_optimum_without_a_warning(saved, form):
    files, right = FORMS[form]
    assert optimum(saved(files)) == pytest.approx(right)


@pytest.mark.parametrize(
    ("lines", "first", "merged"),
    [
        (" B2 COST -7", "B", 27),
        ("BOUNDS\n UP U Y 50\n UP B2 X 5", "U", 35),
        ("RANGES\n R DEM 500\n B2 CAP 10", "R", 90),
    ],
)
def test_a_second_set_is_left_out_until_it_takes_the_name_of_the_first(saved, lines, first, merged):
    files = ending("cor", lines)
    with pytest.warns(rsaa.RsaaWarning, match=f"'B2' is a second set .* '{first}', is read"):
        assert optimum(saved(files)) == pytest.approx(20)
        doubted = rsaa.read_smps(saved(files)).problem
    assert rsaa.solve(doubted, [10], rsaa.Sequential()).guarantee == "approximate"
    assert optimum(saved(swapped("B2", first, files))) == pytest.approx(merged)


@pytest.mark.parametrize(
    ("files", "doubt", "right", "old", "new", "then"),
    [
        (ending("cor", " COST -7"), "names no set of RHS", 27, " COST -7", " B COST -7", 27),
        (ending("cor", "RANGES\n Y DEM 99", ending("sto", " Y COST 3 1")), "both a column and",
         20, " Y DEM 99", " R DEM 99", 20),
        (swapped(" X COST 1 CAP 1\n X DEM 1",
                 " M 'MARKER' 'INTORG'\n X COST 1 CAP 1\n X DEM 1\n M 'MARKER' 'INTEND'"),
         "BV or PL", 43, "15\nENDATA", "15\nBOUNDS\n PL U X\nENDATA", 20),
        (ending("cor", "BOUNDS\n UP U X -1"), "MI or LO", 47, " UP U", " MI U X\n UP U", 47),
    ],
)  # fmt: skip
def test_following_a_warning_settles_it(saved, files, doubt, right, old, new, then):
    with pytest.warns(rsaa.RsaaWarning, match=doubt):
        assert optimum(saved(files)) == pytest.approx(right)
    assert optimum(saved(swapped(old, new, files))) == pytest.approx(then)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (ending("cor", " B DEM 16"), "'RHS DEM' is given twice"),
        (swapped(" X DEM 1", " X DEM 1 DEM 1"), "'X DEM' is given twice"),
        (scenarios("T9"), "not 'T9'"),
        (law("INDEP\n RHS2 DEM 1 1", ending("cor", " RHS2 DEM 3")), "'RHS2' is a second set"),
        (ending("sto", " UP V Y 1 1", ending("cor", "BOUNDS\n PL U Y\n PL V Y")), "a second set"),
        (ending("sto", " UP U Y 1 1\n FX U Y 2 1"), "already has a law, from line 5"),
        (swapped("T2", "T1", FILES | {"tim": EXPLICIT}), "both periods are named 'T1'"),
        (law("INDEP LOGNORM\n B DEM 500 T2 100"), "of the number's logarithm"),
        (law("BLOCKS LINTR\n BL B T2"), "not as 'LINTR'"),
    ],
)
def test_what_has_no_one_meaning_is_refused(saved, files, cause):
    with pytest.raises(rsaa.InputError, match=cause):
        rsaa.read_smps(saved(files))


def test_data_after_the_end_are_moved_or_marked(saved):
    with pytest.raises(rsaa.InputError, match=r"line 14: .* move them above it, or start each"):
        rsaa.read_smps(saved(FILES | {"cor": FILES["cor"] + " B COST -7"}))
    assert optimum(saved(ending("cor", " B COST -7"))) == pytest.approx(27)
    assert optimum(saved(FILES | {"cor": FILES["cor"] + "* B COST -7"})) == pytest.approx(20)


@pytest.mark.parametrize(
    ("mode", "shift", "scale"), [("REPLACE", 0, 1), ("ADD", -15, 1), ("MULTIPLY", 0, -15)]
)
def test_a_lognormal_law(saved, mode, shift, scale):
    files = law(f"INDEP LOGNORM {mode}\n B DEM 2 T2 0.25", swapped("DEM 15", "DEM -15"))
    instance = rsaa.read_smps(saved(files))
    with pytest.raises(rsaa.InputError, match=r"draw some with sample\(n, rng\)"):
        instance.scenarios()
    sample = instance.problem.checked(instance.sample(2000, 0))
    assert (
        stats.kstest(np.log((sample[:, 0] - shift) / scale), stats.norm(2, 0.5).cdf).pvalue > 1e-3
    )
    assert sorted(np.concatenate(instance.law.ends)) == sorted([shift, scale * math.inf])


def test_a_stoch_file_with_a_longer_name(saved, tmp_path):
    core = saved(FILES)
    stoch = core.with_suffix(".sto").rename(tmp_path / "x_LB.sto")
    with pytest.warns(rsaa.RsaaWarning, match=r"x_LB\.sto is read\. .* stoch="):
        assert optimum(core) == pytest.approx(20)
    (other := tmp_path / "x_12.sto").write_text(scenarios("T2", (12, 12))["sto"])
    with pytest.raises(rsaa.InputError, match=r"there are x_12\.sto, x_LB\.sto\. .* stoch="):
        rsaa.read_smps(core)
    assert (optimum(core, stoch=stoch), optimum(core, stoch=other)) == pytest.approx((20, 12))
    other.rename(tmp_path / "x.sto")
    assert optimum(core) == pytest.approx(12)


def test_a_list_of_the_files(saved, tmp_path):
    saved(FILES).rename(tmp_path / "model.cor")
    (listing := tmp_path / "all.smps").write_text("model.cor\r\nx.tim\r\nx.sto\r\n")
    assert optimum(listing) == pytest.approx(20)
    listing.write_text("model.cor\nx.tim\n")
    with pytest.raises(rsaa.InputError, match="must list a"):
        rsaa.read_smps(listing)
    named = {"time": tmp_path / "x.tim", "stoch": tmp_path / "x.sto"}
    assert optimum(tmp_path / "model.cor", **named) == pytest.approx(20)


def clients(count, kind="BV"):
    """Each is present or not, and is served from a site that costs 5, or bought in at 2."""
    each = range(count)
    rows = "".join(f" E C{i}\n L O{i}\n" for i in each)
    site = "".join(f" X O{i} -1\n" for i in each)
    serve = "".join(f" Y{i} C{i} 1 O{i} 1\n Z{i} COST 2 C{i} 1\n" for i in each)
    bounds = "".join(f" {kind} B Y{i} 1\n {kind} B Z{i} 1\n" for i in each)
    return {
        "cor": f"ROWS\n N COST\n{rows}COLUMNS\n X COST 5\n{site}{serve}"
        f"BOUNDS\n BV B X\n{bounds}ENDATA\n",
        "tim": "PERIODS\n X COST T1\n Y0 C0 T2\nENDATA\n",
    } | law("INDEP" + "".join(f"\n RHS C{i} {v} 0.5" for i in each for v in (0, 1)), {})


@pytest.mark.slow
@pytest.mark.parametrize("count", [9, 25])
def test_whole_number_recourse_is_bounded_on_each_columns_own_values(saved, count):
    instance = rsaa.read_smps(saved(clients(count)))
    solution = rsaa.solve(instance.problem, instance.sample(12, 0), rsaa.Sequential(shuffles=1))
    assert solution.bound == pytest.approx(5)
    with pytest.raises(rsaa.InputError, match="outside the support"):
        rsaa.solve(instance.problem, [[0.5] * count], rsaa.SAA())


def test_continuous_recourse_takes_data_between_the_values(saved):
    problem = rsaa.read_smps(saved(clients(9, "UP"))).problem
    assert rsaa.solve(problem, [[0.25] * 9], rsaa.SAA()).bound == pytest.approx(4.5)


def test_an_infeasible_row_is_named(saved):
    problem = rsaa.read_smps(saved(ending("cor", "BOUNDS\n UP U Y 5\n UP U X 10"))).problem
    with pytest.raises(rsaa.InfeasibleError, match="constraint 'DEM'"):
        rsaa.solve(problem, [10, 20], rsaa.SAA())
