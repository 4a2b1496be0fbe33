"""Many Anderson-Darling newsvendors in a row: how many solve, and their largest gap."""

import time

import numpy as np
from scipy import stats

import rsaa


def main() -> None:
    problem, law = rsaa.Newsvendor(19, 1, (0, 250)), stats.truncnorm(-2, 3, 100, 50)
    for n, count in ((1000, 1000), (100_000, 20)):
        samples, start = law.rvs((count, n), random_state=n), time.perf_counter()
        gaps = [rsaa.solve(problem, sample, rsaa.AndersonDarling()).gap for sample in samples]
        each = 1e3 * (time.perf_counter() - start) / count
        print(
            f"N = {n:,}: {len(gaps):,} solved, largest gap {np.max(gaps):.1e}, {each:.1f} ms each"
        )


if __name__ == "__main__":
    main()
