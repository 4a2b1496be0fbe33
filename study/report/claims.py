"""The claims that a run is held against. A new one takes a function and an entry in `CLAIMS`."""

from collections.abc import Iterable, Iterator

from study.report.measures import best_ratio, gaps, placed, series, shrinkage, within
from study.report.run import (
    ALPHA,
    BOUNDED,
    DEMANDS,
    MULTI_ITEM,
    PAPER_TESTS,
    PORTFOLIO,
    THREE_ITEMS,
    UNBOUNDED,
    UNIVARIATE_TESTS,
    Run,
    Setting,
)
from study.report.verdicts import Claim, Estimate, Finding, average, judge

_ROBUST = (*UNIVARIATE_TESTS, "chi-square", "g", "lcx", "euclidean-lcx")
_PORTFOLIO_RIVALS = ("saa", "two-sample-saa", "delage-ye-bootstrap")


def _newsvendor(run: Run, *, price: bool = False) -> Setting | None:
    return run.paper(BOUNDED, "normal", price=price)


def _portfolio(run: Run, *, price: bool = False) -> Setting | None:
    return run.paper(PORTFOLIO, "factor-model", price=price)


def saa_is_optimistic(run: Run) -> Iterable[Estimate]:
    return within(series(_newsvendor(run), "saa", "below_optimum"), 100, 100)


def bounds_hold(run: Run) -> Iterator[Estimate]:
    for setting in run.settings:
        for method in _ROBUST:
            entry = setting.experiment.methods_by_label.get(method)
            if entry and entry.options.get("alpha", setting.experiment.alpha) == ALPHA:
                yield from placed(setting, within(series(setting, method, "coverage")))


def portfolio_bounds_hold(run: Run) -> Iterable[Estimate]:
    return within(series(_portfolio(run), "lcx", "coverage"))


def two_sample_coverage(run: Run) -> Iterable[Estimate]:
    return average(within(series(_portfolio(run), "two-sample-saa", "coverage")))


def two_sample_variance(run: Run) -> Iterable[Estimate]:
    ratios = best_ratio(_newsvendor(run), "decision_variance", ["two-sample-saa"], ["saa"])
    return average(within(ratios))


def robust_orders_are_stable(run: Run) -> Iterable[Estimate]:
    return within(best_ratio(_newsvendor(run), "decision_variance", ["ks"], ["saa"]), most=1000)


def robust_orders_cost_alike(run: Run) -> Iterable[Estimate]:
    return within(best_ratio(_newsvendor(run), "true_cost_mean", ["ks"], ["saa"]), most=1000)


def delage_ye_tends_to_scarf(run: Run) -> Iterator[Estimate]:
    setting = _newsvendor(run)
    for scarf in within(series(setting, "scarf", "bound_mean"))[-1:]:
        for method in "delage-ye", "delage-ye-bootstrap":
            yield from shrinkage(gaps(setting, method, scarf.value))


def tests_converge(run: Run) -> Iterator[Estimate]:
    found = (run.paper(problem, name) for problem in (BOUNDED, UNBOUNDED) for name in DEMANDS)
    for setting in filter(None, found):
        for test in PAPER_TESTS:
            yield from placed(setting, shrinkage(gaps(setting, test)))


def marginals_converge(run: Run) -> Iterator[Estimate]:
    for test in PAPER_TESTS:
        yield from shrinkage(gaps(run.paper(MULTI_ITEM, THREE_ITEMS), test))


def lcx_converges(run: Run) -> Iterable[Estimate]:
    return shrinkage(gaps(_portfolio(run), "lcx"))


def ad_is_tightest(run: Run) -> Iterable[Estimate]:
    others = ["ks", "kuiper", "cvm", "watson"]
    return within(best_ratio(_newsvendor(run), "bound_mean", ["ad"], others), least=100)


def kuiper_and_watson_are_tightest(run: Run) -> Iterable[Estimate]:
    ratios = best_ratio(_newsvendor(run), "bound_mean", ["kuiper", "watson"], ["ks", "cvm", "ad"])
    return within(ratios, most=99)


def closed_form_price(run: Run) -> Iterable[Estimate]:
    return within(series(_newsvendor(run, price=True), "ks", "closed_form_ratio"))


def resampling_price(run: Run) -> Iterable[Estimate]:
    return within(series(_portfolio(run, price=True), "lcx", "resampling_ratio"))


def lcx_costs_least(run: Run) -> Iterable[Estimate]:
    return within(best_ratio(_portfolio(run), "suboptimality_mean", ["lcx"], _PORTFOLIO_RIVALS))


def lcx_varies_least(run: Run) -> Iterable[Estimate]:
    return within(best_ratio(_portfolio(run), "decision_variance", ["lcx"], _PORTFOLIO_RIVALS))


def slope_price(run: Run) -> Iterable[Estimate]:
    return within(series(_newsvendor(run, price=True), "ks", "slope_ratio"), least=30)


def berk_jones_is_tighter(run: Run) -> Iterable[Estimate]:
    ours, *rivals = (gaps(_newsvendor(run), test).get(1000) for test in ("berk-jones", "ks", "ad"))
    return [ours / rival for rival in rivals if ours and rival]


def euclidean_lcx_costs_less(run: Run) -> Iterable[Estimate]:
    ratios = best_ratio(_portfolio(run), "suboptimality_mean", ["euclidean-lcx"], ["saa"])
    return within(ratios, 100, 100)


def euclidean_lcx_varies_less(run: Run) -> Iterable[Estimate]:
    ratios = best_ratio(_portfolio(run), "decision_variance", ["euclidean-lcx"], ["saa"])
    return within(ratios, 100, 100)


_SHRINKAGE = "gap at the largest N / gap at a tenth of it"
_OURS = "this project"

# Where the paper's words are loose, the limits are this project's reading of them.
# fmt: off
CLAIMS = (
    Claim("Section 7.1", "SAA's estimate is below the optimum 65% of the time at N = 100",
          "share below the optimum", saa_is_optimistic, 0.625, 0.675),
    Claim("Section 7", "Robust SAA's bounds hold at least 80% of the time",
          "coverage", bounds_hold, low=0.8),
    Claim("Figure 9b", "On the portfolio they hold almost always",
          "coverage", portfolio_bounds_hold, low=0.95),
    Claim("Figure 9b", "Two-sample SAA covers only 50 to 60% on the portfolio",
          "coverage", two_sample_coverage, 0.5, 0.6),
    Claim("Figure 4b", "Two-sample SAA has about twice SAA's variance",
          "variance of the order / SAA's", two_sample_variance, 1.5, 2.5),
    Claim("Figure 4b", "Robust orders vary less than SAA's for N up to 1,000",
          "variance of the order / SAA's", robust_orders_are_stable, high=1),
    Claim("Section 7", "Robust orders cost about what SAA's do for N up to 1,000",
          "mean true cost / SAA's", robust_orders_cost_alike, high=1.1),
    Claim("Figure 4a", "Delage and Ye's bound converges to Scarf's",
          _SHRINKAGE, delage_ye_tends_to_scarf, high=0.5),
    Claim("Figure 6", "Robust SAA converges to the optimum for every test and demand",
          _SHRINKAGE, tests_converge, high=0.5),
    Claim("Figure 7", "It converges with tests of the marginals",
          _SHRINKAGE, marginals_converge, high=0.5),
    Claim("Figure 9a", "It converges with the LCX test",
          _SHRINKAGE, lcx_converges, high=0.5),
    Claim("Figure 6a", "Anderson-Darling is the tightest test from N = 100",
          "mean bound / the best other test's", ad_is_tightest, high=1),
    Claim("Figure 6a", "Kuiper or Watson is the tightest below N = 100",
          "mean bound / the best other test's", kuiper_and_watson_are_tightest, high=1),
    Claim("Figure 5", "The closed form (45) is indistinguishable from the true price of data",
          "estimate / true price", closed_form_price, 0.8, 1.25),
    Claim("Figure 10", "Resampling (44) is indistinguishable from the true price of data",
          "estimate / true price", resampling_price, 0.8, 1.25),
    Claim("Figure 9c", "LCX has the best true cost at every N",
          "suboptimality / the best rival's", lcx_costs_least, high=1),
    Claim("Figure 9d", "LCX has the least variance of weights at every N",
          "variance of weights / the best rival's", lcx_varies_least, high=1),
    Claim(_OURS, "The slope estimate is within 10% of the true price from N = 30",
          "estimate / true price", slope_price, 0.9, 1.1),
    Claim(_OURS, "Berk-Jones halves the gap of KS and Anderson-Darling at N = 1,000",
          "gap to the optimum / theirs", berk_jones_is_tighter, high=0.5),
    Claim(_OURS, "Euclidean LCX has at most 0.65 of SAA's suboptimality at N = 100",
          "suboptimality / SAA's", euclidean_lcx_costs_less, high=0.65),
    Claim(_OURS, "Euclidean LCX has at most a tenth of SAA's variance at N = 100",
          "variance of weights / SAA's", euclidean_lcx_varies_less, high=0.1),
)
# fmt: on


def check_claims(run: Run) -> list[Finding]:
    return [judge(claim, list(claim.measure(run))) for claim in CLAIMS]
