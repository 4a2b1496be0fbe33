"""Which figures a report has. A new one takes a function from a run to a sheet, and a line here."""

import warnings
from collections.abc import Callable, Iterator
from io import BytesIO
from itertools import islice
from typing import NamedTuple

from matplotlib import style

from study.report import comparisons, illustrations, prices
from study.report.run import Run
from study.report.sheet import Sheet
from study.report.style import RC
from study.report.text import file_stem

MOST_OVERVIEWS = 30

# By their number in the paper. Each gives None where the run lacks its data.
PAPER_FIGURES: dict[int, Callable[[Run], Sheet | None]] = {
    1: illustrations.bands,
    2: illustrations.discrete_regions,
    3: illustrations.demand_densities,
    4: comparisons.newsvendor,
    5: prices.newsvendor_price,
    6: comparisons.tests_and_demands,
    7: comparisons.multi_item,
    8: illustrations.return_densities,
    9: comparisons.portfolio,
    10: prices.portfolio_price,
}


class Picture(NamedTuple):
    stem: str
    number: int | None
    title: str
    caption: str
    png: bytes
    pdf: bytes


def draw_figures(run: Run) -> list[Picture]:
    """The paper's figures, then an overview of each setting that they do not show in full."""
    with style.context(["default", RC]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a user's name, in another script
        numbered = {n: sheet for n, draw in PAPER_FIGURES.items() if (sheet := draw(run))}
        pictures = [_render(sheet, f"figure-{n:02}", n) for n, sheet in numbered.items()]
        others = islice(_overviews(run, list(numbered.values())), MOST_OVERVIEWS)
        return pictures + [_render(sheet, stem) for stem, sheet in others]


def _overviews(run: Run, drawn: list[Sheet]) -> Iterator[tuple[str, Sheet]]:
    shown = set().union(*(sheet.shown_in_full for sheet in drawn))
    for setting in run.settings:
        names = setting.experiment.name, setting.distribution
        missing = [method for method in setting.methods if (*names, method) not in shown]
        if setting.experiment.price is not None:
            for method in missing:
                yield f"price-{file_stem(*names, method)}", prices.price(run, setting, method)
        elif missing:
            yield f"overview-{file_stem(*names)}", comparisons.overview(run, setting)


def _render(sheet: Sheet, stem: str, number: int | None = None) -> Picture:
    figure = sheet.finish()
    figure.savefig(png := BytesIO(), format="png")
    figure.savefig(pdf := BytesIO(), format="pdf", metadata={"CreationDate": None})
    return Picture(stem, number, sheet.title, sheet.caption, png.getvalue(), pdf.getvalue())
