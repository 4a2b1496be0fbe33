"""What SMPS files mean: against HiGHS's reading of each scenario, and against sums by hand."""

import math
import pickle

import highspy
import numpy as np
import pytest
from scipy import stats

import rsaa

TIME = "TIME\nPERIODS\n C0 R0 NOW\n C2 R1 LATER\nENDATA\n"


def highs_optimum(path, text, x=None):
    """HiGHS's own reading of an MPS text, solved with its first columns held at x."""
    path.write_text(text)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    for column, value in enumerate(() if x is None else x):
        highs.changeColBounds(column, value, value)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def random_core(rng):
    """A core's text with `{}` for each number, and what a stoch file calls those numbers."""
    sense = rng.choice(["MIN", "MAX"])
    lines, numbers = ["NAME", "OBJSENSE", f"    {sense}", "ROWS", " N OBJ", " L R0"], {}
    lines += [f" {rng.choice(list('LGE'))} R{i}" for i in (1, 2, 3)] + [" N FREE", "COLUMNS"]

    def put(name, value):
        lines.append(f" {name} {{}}")
        numbers[name] = float(value)

    for j in range(6):
        whole = rng.random() < 0.3
        lines += [" M 'MARKER' 'INTORG'"] * whole
        for row in ["OBJ", "FREE", "R1", "R2", "R3"] + ["R0"] * (j < 2):
            put(f"C{j} {row}", rng.integers(-4, 5))
        lines += [" M 'MARKER' 'INTEND'"] * whole
    for i in (1, 2, 3):
        for name, sign in ((f"P{i}", 1), (f"Q{i}", -1)):
            lines.append(f" {name} OBJ {30 if sense == 'MIN' else -30} R{i} {sign}")
    lines += ["RHS", " B R0 40"]
    for row in ("OBJ", "R1", "R2", "R3"):
        put(f"B {row}", rng.integers(-9, 10))
    lines.append("RANGES")
    for i in rng.choice([1, 2, 3], 2, replace=False):
        put(f"W R{i}", rng.choice([-4, 3]))
    lines.append("BOUNDS")
    for j in range(6):
        kinds = [["LO", "UP"], ["UP"], ["FX"], ["BV"], ["LI", "UI"]][rng.integers(5)]
        for kind in kinds:
            if kind == "BV":
                lines.append(f" BV BND C{j}")
            else:
                put(f"{kind} BND C{j}", -3 if kind[0] == "L" else 4)
    return "\n".join([*lines, "ENDATA\n"]), numbers


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(15))
def test_each_scenario_costs_what_highs_finds_for_its_own_core(saved, tmp_path, seed):
    rng = np.random.default_rng(seed)
    template, numbers = random_core(rng)
    first_stage = ("R0", "BND C0", "BND C1")
    free = [name for name in numbers if not name.endswith(first_stage) and name[:2] not in "LI UI"]
    chosen = rng.choice(free, 8, replace=False)
    tables = [numbers | {name: numbers[name] + step for name in chosen} for step in (0, 1, -2)]
    stoch = ["STOCH", "SCENARIOS"]
    for k, table in enumerate(tables):
        stoch += [f" SC S{k} ROOT {1 / 3} LATER", *(f" {name} {table[name]}" for name in chosen)]
    core = template.format(*numbers.values())
    path = saved({"cor": core, "tim": TIME, "sto": "\n".join([*stoch, "ENDATA"])})

    instance, mps = rsaa.read_smps(path), tmp_path / "peer.mps"
    rows, _ = instance.scenarios()
    solution = rsaa.solve(instance.problem, rows[:1], rsaa.SAA())
    assert solution.bound == pytest.approx(highs_optimum(mps, core), abs=1e-6)
    x = solution.decision["x"]
    expected = [highs_optimum(mps, template.format(*table.values()), x) for table in tables]
    assert instance.problem.cost({"x": x}, rows) == pytest.approx(expected, abs=1e-6)


def with_law(depots, saved, *lines):
    return rsaa.read_smps(saved(depots | {"sto": "\n".join(["STOCH", *lines, "ENDATA"])}))


def listed(instance):
    rows, probabilities = instance.scenarios()
    return dict(zip(map(tuple, rows.tolist()), probabilities, strict=True))


def test_the_example_has_the_product_of_its_laws(depots, saved):
    instance = pickle.loads(pickle.dumps(rsaa.read_smps(saved(depots))))
    town = {20: 0.1, 35: 0.25, 50: 0.3, 65: 0.25, 90: 0.1}
    weather = {(40, 45): 0.4, (25, 30): 0.3, (55, 45): 0.2, (70, 80): 0.1}
    law = {(a, *rest): p * q for a, p in town.items() for rest, q in weather.items()}
    assert listed(instance) == pytest.approx(law)
    assert (instance.name, instance.scenario_count) == ("DEPOTS", 20)
    assert instance.columns == ("RHS TOWN_A", "RHS TOWN_B", "RHS TOWN_C")
    assert instance.variables == ("OPEN_N", "OPEN_S", "STOCK_N", "STOCK_S")

    rows, counts = np.unique(sample := instance.sample(20_000, 0), axis=0, return_counts=True)
    assert stats.chisquare(counts, [20_000 * law[tuple(row)] for row in rows]).pvalue > 1e-3
    assert (instance.sample(7, np.random.default_rng(0)) == sample[:7]).all()
    with pytest.raises(rsaa.InputError, match="outside the support"):
        rsaa.solve(instance.problem, [[20, 25, 45]], rsaa.SAA())
    # Stock 60 in the north: 20 go to A, 25 to B and 15 to C, which loses 15.
    north = {"x": {"STOCK_N": 60, "STOCK_S": 0, "OPEN_N": 1, "OPEN_S": 0}}
    assert instance.problem.cost(north, [[20, 25, 30]]) == pytest.approx(390 + 200 + 240)


def test_scenarios_inherit_from_their_parents_and_constants_are_no_columns(depots, saved):
    instance = with_law(
        depots,
        saved,
        "SCENARIOS DISCRETE",
        " SC ONE 'ROOT' 0.5 BUILD",
        "  RHS TOWN_A 1 TOWN_C 0",
        "  RHS BOUGHT 40",
        " SC TWO ONE 0.25 DELIVER",
        "  RHS TOWN_B 2",
        " SC THREE ROOT 0.25 DELIVER",
        "  RHS TOWN_C 0",
        " SC NEVER TWO 0 DELIVER",
        "  RHS TOWN_C 999",
    )
    assert listed(instance) == {(1, 40): 0.5, (1, 2): 0.25, (50, 40): 0.25}
    north = {"x": [1, 0, 60, 0]}
    assert instance.problem.cost(north, [[1, 2]]) == pytest.approx(390 + 1 + 6)


def test_add_and_multiply_build_on_the_core(depots, saved):
    added = ["INDEP DISCRETE ADD", " RHS TOWN_A -5 0.5", " RHS TOWN_A 5 0.5"]
    scaled = [
        "BLOCKS DISCRETE MULTIPLY",
        " BL P DELIVER 0.5",
        "  LOST_A COST 2",
        " BL P DELIVER 0.5",
    ]
    instance = with_law(depots, saved, *added, *scaled, "  LOST_A COST 0.5")
    assert listed(instance) == {(a, b): 0.25 for a in (45, 55) for b in (32, 8)}


def test_continuous_laws_and_their_support(depots, saved):
    uniform, normal = " RHS TOWN_A 10 DELIVER 30", " RHS TOWN_B 40 DELIVER 9"
    instance = with_law(depots, saved, "INDEP UNIFORM", uniform, "INDEP NORMAL", normal)
    sample = instance.sample(2000, 1)
    assert stats.kstest(sample[:, 0], stats.uniform(10, 20).cdf).pvalue > 1e-3
    assert stats.kstest(sample[:, 1], stats.norm(40, 3).cdf).pvalue > 1e-3
    hull = instance.problem.domains(sample)[0].hull
    assert (hull.lower.tolist(), hull.upper.tolist()) == ([10, -math.inf], [30, math.inf])
    assert instance.scenario_count == math.inf
    with pytest.raises(rsaa.InputError, match="infinitely many"):
        instance.scenarios()


def test_a_long_product_has_a_box_and_no_list(depots, saved):
    rows = ("TOWN_A", "TOWN_B", "TOWN_C", "SENT_N")
    lines = [f" RHS {row} {value} 0.01" for row in rows for value in range(100)]
    instance = with_law(depots, saved, "INDEP DISCRETE", *lines)
    (domain,) = instance.problem.domains(instance.sample(1, 0))
    assert (domain.points, domain.hull.upper.tolist()) == (None, [99] * 4)
    with pytest.raises(rsaa.InputError, match=r"about 10\^8 scenarios"):
        instance.scenarios()


def explicit_time(texts):
    columns = dict.fromkeys(
        line.split()[0] for line in texts["cor"].split("\n") if "COST  " in line
    )
    lines = [
        f" {name} {'BUILD' if name[:4] in ('OPEN', 'STOC') else 'DELIVER'}" for name in columns
    ]
    head = ["TIME", "PERIODS EXPLICIT", " BUILD", " DELIVER", "ROWS", " BOUGHT BUILD", "COLUMNS"]
    return texts | {"tim": "\n".join([*head, *reversed(lines), "ENDATA"])}


def each(change):
    return lambda texts: {end: change(text) for end, text in texts.items()}


SAME = {
    "windows": each(lambda text: (text.replace("\n", "\r\n") + "\x1a").encode("utf-8-sig")),
    "utf-16": each(lambda text: text.encode("utf-16")),
    "code page": each(lambda text: text.replace("TOWN_A", "KÖLN").encode("cp1252")),
    "tabs and blank lines": each(lambda text: text.replace("    ", "\t").replace("\n", " \n\n")),
    "lower case": each(str.lower),
    "spaces in fixed fields": each(lambda text: text.replace("_", " ")),
    "unnamed vectors": lambda texts: (
        texts | {"cor": texts["cor"].replace("    RHS  ", " ").replace(" BOUND ", " ")}
    ),
    "fortran": each(lambda text: text.replace(" 150", " 1.5D+02").replace(" 0.25", " .25E0")),
    "objective as first row": each(lambda text: text.replace("ROOM_N" + " " * 19, "COST ")),
    "explicit time": explicit_time,
    "no limit": each(lambda text: text.replace("BOUNDS\n", "BOUNDS\n UP BOUND LOST_A 1e30\n")),
    "column named BL": each(lambda text: text.replace("LOST_A", "BL")),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", SAME)
def test_other_spellings_give_the_same_program(depots, saved, form):
    def bound(texts):
        instance = rsaa.read_smps(saved(texts))
        return rsaa.solve(instance.problem, instance.sample(4, 0), rsaa.SAA()).bound

    assert (changed := SAME[form](depots)) != depots
    assert bound(changed) == pytest.approx(bound(depots))


def test_the_files_are_found_from_any_of_them(depots, tmp_path):
    for end, suffix in {"cor": "CORE", "tim": "time", "sto": "Sto"}.items():
        (tmp_path / f"v1.2.{suffix}").write_text(depots[end])
    for name in ("v1.2", "v1.2.CORE", "v1.2.Sto"):
        assert rsaa.read_smps(tmp_path / name).scenario_count == 20
    (other := tmp_path / "law.txt").write_text("INDEP UNIFORM\n RHS TOWN_A 1 2\nENDATA")
    assert rsaa.read_smps(tmp_path / "v1.2.CORE", stoch=other).columns == ("RHS TOWN_A",)
