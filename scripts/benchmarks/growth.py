"""Time and peak memory of every route at N and 10 N, each case in a process of its own."""

import math
import multiprocessing
import sys
import time
from pathlib import Path

import numpy as np

import rsaa

SHOP = rsaa.Newsvendor(19, 1, (0, 250))
OPEN_SHOP = rsaa.Newsvendor(19, 1, (0, math.inf))
ITEMS = rsaa.MultiNewsvendor([rsaa.Newsvendor(3 * h, h, (0, 250)) for h in (3, 2, 1)], 250)
TWO_STAGE = rsaa.TwoStage(
    feasible=rsaa.Polyhedron(0, 250),
    support=(0, 250),
    first_cost=[1],
    recourse_cost=[5, 2],
    technology=[[1]],
    recourse=[[1, -1]],
    rhs_xi=[1],
)
SQUARE = rsaa.Oracle(lambda x, xi: (x[0] - xi) ** 2, lambda x, xi: 2 * (x - xi), peak="ends")
KS, AD, CVM = rsaa.KS(), rsaa.AndersonDarling(), rsaa.CramerVonMises()
LCX, EUCLIDEAN = rsaa.LCX(threshold=0.001), rsaa.EuclideanLCX(threshold=0.001)
# Route, name, problem, method, columns, N.
CASES = [
    ("structured", "newsvendor, KS", SHOP, KS, 1, 100_000),
    ("structured", "newsvendor, Kuiper", SHOP, rsaa.Kuiper(), 1, 100_000),
    ("structured", "newsvendor, Berk-Jones", SHOP, rsaa.BerkJones(), 1, 100_000),
    ("structured", "newsvendor, CvM", SHOP, CVM, 1, 100_000),
    ("structured", "newsvendor, Watson", SHOP, rsaa.Watson(), 1, 100_000),
    ("structured", "newsvendor, AD", SHOP, AD, 1, 100_000),
    ("structured", "unbounded newsvendor, AD", OPEN_SHOP, rsaa.WithMoment(AD), 1, 100_000),
    ("structured", "three items, CvM", ITEMS, rsaa.Marginals([CVM] * 3), 3, 100_000),
    ("structured", "portfolio, LCX", rsaa.Portfolio(), LCX, 10, 100_000),
    ("structured", "portfolio, Euclidean LCX", rsaa.Portfolio(), EUCLIDEAN, 10, 100_000),
    ("program", "newsvendor, KS", SHOP, KS, 1, 1000),
    ("program", "newsvendor, CvM", SHOP, CVM, 1, 1000),
    ("program", "two-stage, KS", TWO_STAGE, KS, 1, 1000),
    ("program", "portfolio, LCX", rsaa.Portfolio(), LCX, 10, 1000),
    ("program", "portfolio, Euclidean LCX", rsaa.Portfolio(), EUCLIDEAN, 10, 1000),
    ("cutting-planes", "newsvendor, KS", SHOP, KS, 1, 10_000),
    ("cutting-planes", "newsvendor, AD", SHOP, AD, 1, 10_000),
    ("cutting-planes", "two-stage, KS", TWO_STAGE, KS, 1, 1000),
    (
        "cutting-planes",
        "oracle, KS",
        rsaa.Convex([SQUARE], rsaa.Polyhedron(), (0, 250)),
        KS,
        1,
        1000,
    ),
    ("cutting-planes", "portfolio, SAA", rsaa.Portfolio(), rsaa.SAA(), 10, 10_000),
]


def megabytes(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def measure(case: int, n: int) -> str:
    route, _, problem, method, columns, _ = CASES[case]
    rng = np.random.default_rng(0)
    data = (
        rng.gamma(5, 20, (n, columns)).clip(0, 250)
        if columns < 10
        else rng.normal(0.01, 0.05, (n, 10))
    )
    rsaa.solve(problem, data[:50], method, route=route)
    before, times = megabytes("VmRSS"), []
    while len(times) < 2 and sum(times) < 20:  # the second call finds its threshold cached
        start = time.perf_counter()
        rsaa.solve(problem, data, method, route=route)
        times.append(time.perf_counter() - start)
    return f"{min(times):.3g} | {megabytes('VmHWM') - before:.0f}"


def main(routes: list[str]) -> None:
    print("| Route | Problem | N | Seconds | MB | Seconds at 10 N | MB at 10 N |")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for case, (route, name, *_, n) in enumerate(CASES):
            if route in routes or not routes:
                small, large = (pool.apply(measure, (case, size)) for size in (n, 10 * n))
                print(f"| {route} | {name} | {n:,} | {small} | {large} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
