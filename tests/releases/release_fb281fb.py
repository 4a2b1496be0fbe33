"""A program written against the second release, fb281fb, for what that release added.

It must run, and print the same, in every later one.
"""

import contextlib
import csv
import io
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

import rsaa
import study
from rsaa.cli import main
from rsaa.tables import Dialect, Selection, Shape, read_returns, read_table

demand = read_table("examples/demand.csv", columns=["bread", "rolls"]).values
returns, bread = read_returns("examples/returns.csv").values, demand[:, 0]
shop, results = rsaa.Newsvendor(4, 1, (0, 150)), {}


def keep(name, solution):
    decision = np.concatenate(list(solution.decision.values()))
    results[name] = [solution.bound, solution.confidence or 0, *decision]


def command(line):
    sys.argv = ["rsaa", *line.split(), "--json"]
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
        main()
    return json.loads(printed.getvalue())


def scores(answer):
    keys = "cost", "bound", "standard_error", "periods", "held"
    return {score["method"]: [float(score[key]) for key in keys] for score in answer["backtest"]}


keep("sequential", rsaa.solve(shop, bread, rsaa.Sequential()))
keep("sequential, with options", rsaa.solve(shop, bread, rsaa.Sequential(0.1, shuffles=3, seed=5)))
keep("sequential, given", rsaa.evaluate(shop, bread, rsaa.Sequential(ceiling=400), {"order": 70}))
items = rsaa.MultiNewsvendor([shop, rsaa.Newsvendor(2, 1, (0, 300), integer=True)], capacity=190)
keep("sequential, items", rsaa.solve(items, demand, rsaa.Sequential()))
keep("scaled", rsaa.solve(rsaa.Portfolio(0.1), returns, rsaa.ScaledLCX(resamples=50, seed=2)))
keep("by name", rsaa.solve(items, demand, rsaa.build_method("berk-jones", items, alpha=0.1)))


class Stricter(rsaa.Method):
    """A method of one's own that gives only its region."""

    def region(self, rows, domain):
        return rsaa.KS(alpha=0.05).region(rows, domain)


keep("own method", rsaa.solve(shop, bread, Stricter()))
methods = {"sequential": rsaa.Sequential(), "saa": rsaa.SAA(), "own": Stricter()}
for label, result in rsaa.backtest(shop, bread, methods, window=60, step=20, map=map).items():
    summary = [result.cost, result.standard_error, result.bound, float(result.held), result.periods]
    last = [result.costs[-1], result.bounds[-1], *result.decisions["order"][-1]]
    results[f"backtest of {label}"] = summary + last

results["feasible"] = []
for order in [90, 100], [91, 100]:
    with contextlib.suppress(rsaa.InfeasibleError):
        rsaa.check_decision(items, {"order": order}, demand)
        results["feasible"] += order

depots = rsaa.read_smps("examples/depots.cor")
scenarios, chances = depots.scenarios()
results["smps"] = [depots.scenario_count, *chances @ scenarios]
results["smps, by SAA"] = [rsaa.solve(depots.problem, depots.sample(20, 1), rsaa.SAA()).bound]

table = read_table(
    "examples/till.csv",
    shape=Shape(item="sku", value="qty", per="day"),
    selection=Selection(since="2025-02-01", last=30),
    dialect=Dialect(separator=",", decimal="."),
)
results[f"till, from {table.dates[0]}"] = [len(table.values), *table.values.sum(axis=0)]

till = "plan examples/till.csv --item sku --per day"
plans = {
    "flags": f"{till} --backorder 4 --holding 1 --support 0 200 --alpha 0.1 --shuffles 4 --seed 1",
    "multiple": f"{till} --backorder 4 --holding 1 --ceiling-multiple 2 --integer --method ks",
    "weekday": f"{till} --items examples/items.csv --forecast weekday --backtest 56 --step 14",
}
with tempfile.TemporaryDirectory() as folder:
    out = Path(folder, "orders.csv")
    for name, line in plans.items():
        answer = command(f"{line} --out {out}")
        with out.open() as saved:
            orders = [float(row["order"]) for row in csv.DictReader(saved)]
        bounds = [row["bound"] for row in answer["items"]]
        results[f"plan, {name}, by {answer['method']}, {answer['guarantee']}"] = orders + bounds
    results |= {f"plan's backtest of {name}": score for name, score in scores(answer).items()}

    problem = {"kind": "newsvendor", "backorder": 4, "holding": 1, "support": [0, 9]}
    experiment = {"name": "shop", "problem": problem, "distributions": [{"values": [2, 5]}]}
    experiment |= {"methods": ["saa", "sequential"], "sizes": [10], "replicates": 5}
    with contextlib.redirect_stdout(io.StringIO()):
        run = study.launch({"experiment": [experiment]}, Path(folder, "run"), cpus=1, dry_run=True)
    results["a dry run has an estimate"] = [float(run.core_hours > 0)]

answer = command(
    "newsvendor examples/demand.csv --column bread --backorder 4 --holding 1 --support 0 150 "
    "--method sequential --backtest 60 --step 20"
)
results |= {f"newsvendor's backtest of {name}": score for name, score in scores(answer).items()}

print("{" + ",\n ".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in results.items()) + "}")
