"""What Sequential's decisions cost, how its bounds hold and how long it takes.

Usage: sequential.py [quality | coverage | speed | approximate] ...
       sequential.py history FILE...    (CSV files with a header, and a column for each item)
       sequential.py figure FILE OUT    (the README's picture, from one such file)
"""

import itertools
import sys
import warnings
from functools import partial

import numpy as np
from peers import SHOP, demand, timed
from scipy import stats

import rsaa
from rsaa.sequential.batch import solve_each

METHODS = {"saa": rsaa.SAA(), "sequential": rsaa.Sequential(), "ks": rsaa.KS()}
METHODS["berk-jones"] = rsaa.BerkJones()


def estimate(values, digits=1) -> str:
    error = np.std(values, ddof=1) / len(values) ** 0.5
    return f"{np.mean(values):.{digits}f} ± {error:.{digits}f}"


def true_costs(orders, population, backorder) -> np.ndarray:
    """Exactly, where each value of the population is equally likely and holding costs 1."""
    values = np.sort(population)
    above = np.searchsorted(values, orders)
    tails = np.append(values[::-1].cumsum()[::-1], 0.0)
    short = (tails[above] - (len(values) - above) * orders) / len(values)
    return (backorder + 1) * short + orders - values.mean()


def quality() -> None:
    """The paper's normal newsvendor: mean bound / true cost."""
    normal = stats.truncnorm(-2, 3, 100, 50).ppf((np.arange(200_000) + 0.5) / 200_000)
    for n, count in ((30, 1000), (100, 4000), (300, 1000), (1000, 4000)):
        samples = np.random.default_rng([2026, n]).choice(normal, (count, n))
        for name, method in METHODS.items():
            solutions = [rsaa.solve(SHOP, sample, method) for sample in samples]
            bounds = np.array([solution.bound for solution in solutions])
            true = true_costs(np.hstack([s.decision["order"] for s in solutions]), normal, 19)
            print(
                f"N = {n} {name}: {estimate(bounds, 2)} / {estimate(true, 2)}, "
                f"coverage {estimate(100 * (bounds >= true))}%"
            )
    shops = rsaa.MultiNewsvendor([SHOP] * 100)
    samples = np.random.default_rng(2026).choice(normal, (100, 200, 100))
    solutions = [rsaa.solve(shops, sample, rsaa.Sequential()) for sample in samples]
    true = [true_costs(solution.decision["order"], normal, 19).mean() for solution in solutions]
    bounds = [solution.bound / 100 for solution in solutions]
    print(f"100 items, N = 200, for each: {estimate(bounds, 2)} / {estimate(true, 2)}")


def coverage() -> None:
    """The least coverage over N, service levels and laws of each kind, on [0, 100]."""
    kinds = {
        "two-point": lambda n: [np.repeat([0.0, 100], [100 - k, k]) for k in (5, 20, 50)],
        # Spikes that a sample misses a little more or less often than alpha.
        "spikes": lambda n: [
            np.append([100.0] * k, np.linspace(0, 1, max(10 * n - k, 20))) for k in (15, 29)
        ],
        "uniform": lambda n: [np.linspace(0, 100, 1001)],
    }
    rng = np.random.default_rng(2026)
    for alpha, kind, order in itertools.product((0.2, 0.05), kinds, ("as drawn", "sorted")):
        cells = []
        for n, b in itertools.product((2, 5, 10, 30, 100, 1000), (1, 19)):
            for population in kinds[kind](n):
                samples = rng.choice(population, (n, 400 if n == 1000 else 2000))
                samples = np.sort(samples, axis=0) if order == "sorted" else samples
                one, method = np.ones(samples.shape[1]), rsaa.Sequential(alpha)
                orders, bounds = solve_each(
                    samples, b * one, one, 0 * one, 100 * one, one < 0, method
                )
                held = 100 * (bounds >= true_costs(orders, population, b) - 1e-9)
                cells.append((held.mean(), f"{estimate(held)}% at N = {n}, backorder {b}"))
        print(f"alpha {alpha}, {kind}, {order}: least of {len(cells)} cells, {min(cells)[1]}")
    shops = rsaa.MultiNewsvendor([rsaa.Newsvendor(1, 1, (0, 100))] * 30, capacity=1400)
    population = np.linspace(0, 100, 1001)
    for alpha, n in itertools.product((0.2, 0.05), (2, 10, 100, 1000)):
        samples = rng.choice(population, (100, n, 30))
        solutions = [rsaa.solve(shops, sample, rsaa.Sequential(alpha)) for sample in samples]
        held = [s.bound >= true_costs(s.decision["order"], population, 1).sum() for s in solutions]
        print(f"alpha {alpha}, 30 items under a capacity, N = {n}: {sum(held)} of {len(held)}")


def approximate() -> None:
    """Where the approximate methods fall short of 80%."""
    levels, rng = (np.arange(1_000_000) + 0.5) / 1_000_000, np.random.default_rng(2026)
    moment = rsaa.WithMoment(rsaa.KS(alpha=0.15), alpha=0.05)
    for sigma, (name, method) in itertools.product(
        (1, 2), {"two-sample SAA": rsaa.TwoSampleSAA(), "KS with the moment test": moment}.items()
    ):
        population = stats.lognorm(sigma).ppf(levels)
        for n, b in itertools.product((10, 30, 100), (4, 19)):
            problem = rsaa.Newsvendor(b, 1, (0, np.inf))
            solutions = [rsaa.solve(problem, s, method) for s in rng.choice(population, (2000, n))]
            true = true_costs(np.hstack([s.decision["order"] for s in solutions]), population, b)
            held = 100 * (np.array([solution.bound for solution in solutions]) >= true)
            print(f"{name}, lognormal {sigma}, N = {n}, backorder {b}: {estimate(held)}%")


def walk(file: str, backorder: float) -> list[dict[str, rsaa.Backtest]]:
    """Weekly orders from the last 91 days, under a ceiling of twice the largest demand."""
    return [
        rsaa.backtest(rsaa.Newsvendor(backorder, 1, (0, 2 * item.max())), item, METHODS, 91, 7)
        for item in np.loadtxt(file, delimiter=",", skiprows=1).T
    ]


def figure(file: str, out: str) -> None:
    from matplotlib.figure import Figure

    runs = walk(file, 19)
    titles = {"ks": "The paper's KS test", "sequential": "Sequential", "saa": "Plain SAA"}
    costs = [sum(run[name].cost for run in runs) for name in titles]
    bounds = [sum(run[name].bound for run in runs) for name in titles]
    picture = Figure(figsize=(7.5, 2.3), layout="constrained")
    axes = picture.subplots()
    bars = axes.barh(list(titles.values()), costs, 0.6, color="#8fb8de", label="What it cost")
    axes.bar_label(bars, fmt="%.0f", label_type="center")
    axes.plot(bounds, range(3), "k|", markersize=24, markeredgewidth=2.5, label="What it promised")
    axes.set_title("A restaurant's orders at 95% service, walked through its history", loc="left")
    axes.set_xlabel("Mean cost a day")
    axes.legend(frameon=False, markerscale=0.5)
    axes.spines[["top", "right"]].set_visible(False)
    picture.savefig(out, dpi=110)


def history(*files: str) -> None:
    for file, b in itertools.product(files, (4, 19)):
        runs = walk(file, b)
        plain = sum(run["saa"].costs for run in runs)
        for name in METHODS:
            costs = sum(run[name].costs for run in runs)
            ratio, bound = costs.mean() / plain.mean(), sum(run[name].bound for run in runs)
            # The ratio's error, with each four weeks taken as one draw.
            spells = (costs - ratio * plain)[: len(costs) // 28 * 28].reshape(-1, 28).mean(axis=1)
            error = spells.std(ddof=1) / len(spells) ** 0.5 / plain.mean()
            print(
                f"{file.rpartition('/')[2]}, backorder {b}, {name}: cost {ratio:.3f} ± {error:.3f} "
                f"and bound {bound / plain.mean():.2f} of SAA's cost; bounds held for "
                f"{sum(run[name].held for run in runs)} of {len(runs)} items"
            )


def speed() -> None:
    for n in (100, 1000, 10_000, 100_000):
        ours, other = (
            timed(partial(rsaa.solve, SHOP, demand(n), method))
            for method in (rsaa.Sequential(), rsaa.AndersonDarling())
        )
        print(f"N = {n:,}: {1e3 * ours:.3g} ms, {ours / other:.1f} times Anderson-Darling")


if __name__ == "__main__":
    warnings.simplefilter("ignore", rsaa.RsaaWarning)
    parts = {part.__name__: part for part in (quality, coverage, speed, approximate)}
    if sys.argv[1:2] in (["history"], ["figure"]):
        {"history": history, "figure": figure}[sys.argv[1]](*sys.argv[2:])
    else:
        for name in sys.argv[1:] or parts:
            parts[name]()
