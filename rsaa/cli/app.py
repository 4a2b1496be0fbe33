"""The commands' flags and exit codes. Heavy imports wait inside them, so that help is quick."""

import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer
from typer import Option

from rsaa import __version__
from rsaa.cli import flags
from rsaa.cli.terminal import complain
from rsaa.errors import InputError, RsaaError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 when done, 2 on bad input, 1 on any other failure and 130 when interrupted."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(_join_supports(sys.argv[1:] if arguments is None else arguments), prog_name="rsaa")
    except RsaaError as error:
        complain("Error", str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        complain("Error", "out of memory. Use fewer rows or columns.")
        sys.exit(1)


def _join_supports(arguments: Sequence[str]) -> list[str]:
    """Make `--support LOW HIGH` one value, because Typer cannot repeat an option that has two."""
    joined = list(arguments)
    for place in reversed(range(len(joined) - 2)):
        if joined[place] == "--support" and not joined[place + 2].startswith("--"):
            joined[place + 1 : place + 3] = [" ".join(joined[place + 1 : place + 3])]
    return joined


def _print_version(requested: bool) -> None:
    if requested:
        print(f"rsaa {__version__}")
        raise typer.Exit


@app.callback()
def rsaa(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Decide from a small sample, with a bound on what the decision will really cost.

    \b
    Examples:
      rsaa newsvendor examples/demand.csv --column bread --backorder 4 --holding 1 --support 0 150
      rsaa portfolio examples/returns.csv
    """


@app.command()
def newsvendor(
    file: flags.File,
    *,
    column: flags.Columns = None,
    backorder: Annotated[list[float], Option(metavar="B", help="Cost of each unit short.")],
    holding: Annotated[list[float], Option(metavar="H", help="Cost of each unit left over.")],
    support: Annotated[
        list[str] | None,
        Option(metavar="LOW HIGH", help="The least and greatest possible demand; HIGH may be inf."),
    ] = None,
    values: Annotated[
        list[str] | None,
        Option(metavar="LIST", help="Or every possible demand, such as 0,6,12 or 0:20."),
    ] = None,
    capacity: Annotated[
        float | None, Option(metavar="K", help="The most to order of all items together.")
    ] = None,
    integer: Annotated[bool, Option("--integer", help="Order whole numbers.")] = False,
    order: Annotated[
        list[float] | None, Option(metavar="X", help="Bound this order instead of choosing one.")
    ] = None,
    method: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="ks (default), berk-jones, ad, cvm, kuiper, watson; with --values chi-square "
            "(default) or g; baselines saa, two-sample-saa, scarf, delage-ye, "
            "delage-ye-bootstrap, calafiore-el-ghaoui, wasserstein.",
        ),
    ] = None,
    alpha: flags.Alpha = 0.2,
    json: flags.Json = False,
    plot: flags.Plot = None,
    price_of_data: flags.PriceOfData = False,
    simulate: Annotated[
        bool, Option("--simulate", help="Simulate the threshold of chi-square or g.")
    ] = False,
    resamples: flags.Resamples = None,
    seed: flags.Seed = None,
    radius: flags.Radius = None,
    drop_missing: flags.DropMissing = False,
    rows: flags.Rows = None,
    where: flags.Where = None,
    weekday: Annotated[
        list[str] | None, Option(metavar="DAY", help="Use the rows dated on this day; repeat it.")
    ] = None,
    sheet: flags.Sheet = None,
    header_row: flags.HeaderRow = None,
    separator: flags.Separator = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    date_format: flags.DateFormat = None,
) -> None:
    """How much to order, from a history of demand.

    Each column is an item. Give --backorder, --holding, --support, --values and --order once
    for all items, or once for each in the columns' order.

    \b
    Example:
      rsaa newsvendor examples/demand.csv --column bread --backorder 4 --holding 1 --support 0 150
    """
    from rsaa.cli import orders
    from rsaa.cli.answer import Request, collected_warnings
    from rsaa.tables import Dialect, Selection, read_table

    supports = orders.parse_supports(support, values)
    options = {"resamples": resamples, "seed": seed, "radius": radius, "simulate": simulate or None}
    method = method or ("chi-square" if values else "ks")
    with collected_warnings() as cautions:
        request = Request(file, method, alpha, options, price_of_data, json, plot, cautions)
        table = read_table(
            file,
            columns=column,
            drop_missing=drop_missing,
            selection=Selection(rows, where or (), weekday or ()),
            dialect=Dialect(sheet, encoding, separator, decimal, header_row, date_format),
        )
        items = orders.build_items(request, table, backorder, holding, supports, integer)
        orders.run(request, table, items, capacity, order)


@app.command()
def portfolio(
    file: flags.File,
    *,
    column: flags.Columns = None,
    prices: Annotated[bool, Option("--prices", help="The file holds prices.")] = False,
    percent: Annotated[bool, Option("--percent", help="Returns, with 5 for 5%.")] = False,
    fractions: Annotated[
        bool, Option("--fractions", help="Returns, with 0.05 for 5%, even if they look otherwise.")
    ] = False,
    newest_first: Annotated[
        bool | None,
        Option("--newest-first/--oldest-first", help="How prices run. Default: by their dates."),
    ] = None,
    tail: Annotated[
        float, Option(metavar="T", help="The share of worst periods whose mean loss counts.")
    ] = 0.1,
    min_weight: Annotated[
        list[float] | None, Option(metavar="W", help="The least weight, as a fraction.")
    ] = None,
    max_weight: Annotated[
        list[float] | None, Option(metavar="W", help="The greatest weight, as a fraction.")
    ] = None,
    min_return: Annotated[
        float | None, Option(metavar="R", help="The least mean return in the file, as a fraction.")
    ] = None,
    support: Annotated[
        str | None,
        Option(metavar="LOW HIGH", help="The range of any return, as fractions. Default: any."),
    ] = None,
    weights: Annotated[
        str | None,
        Option(metavar="LIST", help="Bound these weights instead, such as 0.6,0.4 or equal."),
    ] = None,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="euclidean-lcx, lcx; baselines saa, two-sample-saa, scarf, delage-ye, "
            "delage-ye-bootstrap, calafiore-el-ghaoui, wasserstein.",
        ),
    ] = "euclidean-lcx",
    alpha: flags.Alpha = 0.2,
    json: flags.Json = False,
    plot: flags.Plot = None,
    price_of_data: flags.PriceOfData = False,
    resamples: flags.Resamples = None,
    seed: flags.Seed = None,
    radius: flags.Radius = None,
    drop_missing: flags.DropMissing = False,
    rows: flags.Rows = None,
    where: flags.Where = None,
    sheet: flags.Sheet = None,
    header_row: flags.HeaderRow = None,
    separator: flags.Separator = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    date_format: flags.DateFormat = None,
) -> None:
    """Which weights to hold, for the least tail loss (CVaR).

    Each column is an asset. Give --min-weight and --max-weight once for all assets, or once for
    each in the columns' order.

    \b
    Example:
      rsaa portfolio examples/returns.csv --max-weight 0.4
    """
    from rsaa.cli import portfolios
    from rsaa.cli.answer import Request, collected_warnings
    from rsaa.tables import Dialect, Selection, read_returns

    units = portfolios.parse_units(prices, percent, fractions, newest_first)
    options = {"resamples": resamples, "seed": seed, "radius": radius}
    with collected_warnings() as cautions:
        request = Request(file, method, alpha, options, price_of_data, json, plot, cautions)
        table = read_returns(
            file,
            units=units,
            newest_first=newest_first,
            columns=column,
            drop_missing=drop_missing,
            selection=Selection(rows, where or ()),
            dialect=Dialect(sheet, encoding, separator, decimal, header_row, date_format),
        )
        problem = portfolios.build(
            request, table, tail, min_weight, max_weight, min_return, support
        )
        portfolios.run(request, table, problem, units or "fractions", weights)
