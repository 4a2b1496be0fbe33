"""The optimality gap: how often its bounds hold, how tight they are, and what they take.

    gap.py FOLDER [enumerate] [coverage] [newsvendor] [tightness] [speed] [--samples N]

FOLDER holds the SMPS instances. Each figure has its standard error after a ±.
"""

import argparse
import itertools
import math
import multiprocessing
import resource
import time
import warnings
from functools import cache
from pathlib import Path

import numpy as np
from scipy import stats
from two_stage import OPTIMA

import rsaa

ALPHAS, DRAWS = (0.2, 0.05), 99
FORMS = {"exact": True, "approximate": False}


def mean(values, digits=3):
    return f"{np.mean(values):.{digits}g} ± {stats.sem(values):.2g}"


def plant(values):
    """Capacity at 1, and a shortfall at 5."""
    return rsaa.TwoStage(
        feasible=rsaa.Polyhedron(0, max(values)),
        support=rsaa.Values(values),
        first_cost=[1],
        recourse_cost=[5],
        technology=[[1]],
        recourse=[[1]],
        sense=">=",
        rhs_xi=[1],
    )


def all_draws(problem, rows, decision, **options):
    """Each draw's own cost, and its floor under the least cost."""
    found = []

    def keep(function, batches):
        found.append(function(range(batches[-1].stop)))
        return found

    rsaa.optimality_gap(problem, rows, decision, tolerance=0, map=keep, **options)
    return found[0].T


def enumerated(options):
    """The least coverage over a grid of laws, summed over every sample.

    For each sample, 300 draws estimate the chance that a draw reaches the truth. The chance that
    enough of 99 do so is then binomial. The error is that of the estimate, at the worst law.
    """
    cases = {"two points": ([0, 10], 12, 2), "spike": ([1, 100], 20, 1), "ties": ([0, 1, 3], 6, 1)}
    for (name, (values, n, x)), form in itertools.product(cases.items(), FORMS):
        values, count = np.array(values, dtype=float), 300
        steps = 200 if len(values) == 2 else 40
        laws, samples = (compositions(total, len(values)) for total in (steps, n))
        laws = laws / steps
        optima = (laws @ (values + 5 * np.maximum(values[:, None] - values, 0))).min(axis=1)
        costs = laws @ (x + 5 * np.maximum(values - x, 0))
        reached = []
        for seed, sample in enumerate(samples):
            settings = {"exact": FORMS[form], "draws": count, "seed": seed}
            own, least = all_draws(plant(values), values.repeat(sample), {"x": x}, **settings)
            pairs = (own - least, costs - optima), (own, costs), (-least, -optima)
            reached.append([(a[:, None] >= b - 1e-7).mean(axis=0) for a, b in pairs])
        chances = np.array([stats.multinomial.pmf(samples, n, law) for law in laws]).T[:, None]
        again = np.random.default_rng(0).binomial(count, reached, (20, *np.shape(reached))) / count
        for alpha in ALPHAS:
            needed = round(alpha * (DRAWS + 1))
            covered = (chances * stats.binom.sf(needed - 1, DRAWS, reached)).sum(axis=0)
            noise = (chances * stats.binom.sf(needed - 1, DRAWS, again)).sum(axis=1).std(axis=0)
            worst = zip(covered.min(axis=1), noise[range(3), covered.argmin(axis=1)], strict=True)
            shown = ", ".join(f"{100 * value:.1f} ± {100 * error:.1f}" for value, error in worst)
            print(f"{name}, N = {n}, {form}, alpha {alpha}: gap, cost, optimum {shown}", flush=True)


def compositions(total, parts):
    heads = itertools.product(range(total + 1), repeat=parts - 1)
    return np.array([(*head, total - sum(head)) for head in heads if sum(head) <= total])


def coverage(options):
    """The whole default call on 100 rows, against true costs over every scenario."""
    for name in "pgp2", "baa99":
        instance = rsaa.read_smps(options.folder / f"{name}.cor")
        problem, (scenarios, chances) = instance.problem, instance.scenarios()
        optimum = rsaa.solve(problem, scenarios, rsaa.SAA(weights=chances)).bound
        true_cost = cache(lambda x, p=problem, s=scenarios, c=chances: c @ p.cost({"x": x}, s))
        for form, alpha in itertools.product(FORMS, ALPHAS):
            held = []
            for seed in range(options.samples or 100):
                rows = instance.sample(100, seed)
                gap = rsaa.optimality_gap(problem, rows, alpha=alpha, exact=FORMS[form], seed=seed)
                cost = true_cost(tuple(gap.decision["x"]))
                margins = (
                    gap.bound - (cost - optimum),
                    gap.cost_bound - cost,
                    optimum - gap.optimum_bound,
                )
                held.append(100 * (np.array(margins) > -1e-6))
            shown = ", ".join(map(mean, np.transpose(held)))
            print(f"{name}, {form}, alpha {alpha}: gap, cost, optimum {shown}", flush=True)


def newsvendor(options):
    """The paper's normal demand on [0, 250], with no ceiling given."""
    law, rng = stats.truncnorm(-2, 3, 100, 50), np.random.default_rng(0)
    grid = law.ppf((np.arange(20_000) + 0.5) / 20_000)
    for backorder, n, form in itertools.product((4, 19), (100, 1000), FORMS):
        problem = rsaa.Newsvendor(backorder, 1, (0, math.inf))
        optimum, bounds, gaps = rsaa.solve(problem, grid, rsaa.SAA()).bound, [], []
        count = options.samples or (2000 if FORMS[form] else 200)
        for seed, rows in enumerate(law.rvs((count, n), random_state=rng)):
            gap = rsaa.optimality_gap(problem, rows, exact=FORMS[form], seed=seed)
            bounds.append(100 * gap.bound / optimum)
            gaps.append(100 * (problem.cost(gap.decision, grid).mean() / optimum - 1))
        held = 100 * (np.array(bounds) >= gaps)
        print(
            f"{backorder} : 1, N = {n}, {form}: bound {mean(bounds)}%, true gap {mean(gaps)}%, "
            f"held {mean(held)}%",
            flush=True,
        )


def replications(problem, decision, rows, batches=10):
    """Mak, Morton and Wood's bound at 80%: Student's limit on the gaps of separate batches."""
    gaps = [
        problem.cost(decision, batch).mean() - rsaa.solve(problem, batch, rsaa.SAA()).bound
        for batch in np.array_split(rows, batches)
    ]
    return np.mean(gaps) + stats.t.ppf(0.8, batches - 1) * stats.sem(gaps)


def tightness(options):
    """With 1,000 rows to fit and 1,000 to test, in percent of the optimum."""
    for name in options.only or ("lands", "gbd"):
        instance, optimum = rsaa.read_smps(options.folder / f"{name}.cor"), OPTIMA[name]
        problem, results = instance.problem, []
        for seed in range(options.samples or 12):
            fit, test = np.split(instance.sample(2000, seed), 2)
            decision = rsaa.solve(problem, fit, rsaa.SAA()).decision
            exact, rough = (
                rsaa.optimality_gap(problem, test, decision, exact=each, seed=seed)
                for each in FORMS.values()
            )
            above, below = exact.cost_bound - optimum, optimum - exact.optimum_bound
            baseline = replications(problem, decision, test)
            results.append([exact.bound, above, below, rough.bound, baseline])
        titles = "exact gap", "cost bound", "floor", "approximate gap", "multiple replications"
        shares = 100 * np.transpose(results) / optimum
        shown = ", ".join(f"{t} {mean(s)}" for t, s in zip(titles, shares, strict=True))
        print(f"{name}: {shown}", flush=True)


def timed(path):
    warnings.simplefilter("ignore")
    instance = rsaa.read_smps(path)
    problem, (fit, test) = instance.problem, np.split(instance.sample(2000, 0), 2)
    start = time.process_time()
    decision = rsaa.solve(problem, fit, rsaa.SAA()).decision
    saa, optimum = time.process_time() - start, OPTIMA[path.stem]
    for form, exact in FORMS.items():
        start = time.process_time()
        gap = rsaa.optimality_gap(problem, test, decision, exact=exact, seed=0)
        seconds = time.process_time() - start
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"{path.stem}, {form}: {seconds:.0f} s, {seconds / saa:.1f} solves of {saa:.1f} s, "
            f"{megabytes:.0f} MB; gap {gap.bound / optimum:.4%}, cost bound "
            f"{gap.cost_bound / optimum - 1:+.3%}, floor {gap.optimum_bound / optimum - 1:+.3%}",
            flush=True,
        )
    baseline = replications(problem, decision, test)
    print(f"{path.stem}, multiple replications: {baseline / optimum:.4%}", flush=True)


def speed(options):
    """One sample of each large instance, in a process of its own for the sake of its memory."""
    for name in options.only or ("20", "ssn", "storm"):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(timed, (options.folder / f"{name}.cor",))


def main():
    parts = {"enumerate": enumerated} | {
        part.__name__: part for part in (coverage, newsvendor, tightness, speed)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--only", nargs="+", help="names of core files, without .cor")
    parser.add_argument("--samples", type=int, help="how many samples to average")
    options = parser.parse_args()
    if not set(options.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    warnings.simplefilter("ignore", rsaa.RsaaWarning)
    for name in options.parts or parts:
        parts[name](options)


if __name__ == "__main__":
    main()
