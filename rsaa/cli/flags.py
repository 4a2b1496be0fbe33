"""The flags that both commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

File = Annotated[
    str, Argument(metavar="FILE", help="CSV, TSV, xlsx or Parquet; - for standard input.")
]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="NAME", help="A column to use; repeat it. Default: all numbers."),
]
Alpha = Annotated[float, Option(metavar="A", help="The chance that the bound fails to hold.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of text.")]
Plot = Annotated[Path | None, Option(metavar="PATH", help="Save a plot as .png, .pdf or .svg.")]
PriceOfData = Annotated[
    bool, Option("--price-of-data", help="Also say what one more observation is worth.")
]
Resamples = Annotated[int | None, Option(metavar="B", help="Resamples of a bootstrapped method.")]
Seed = Annotated[int | None, Option(metavar="S", help="Seed of a method that draws at random.")]
Radius = Annotated[
    float | None, Option(metavar="R", help="Radius for wasserstein. Default: by hold-out.")
]

DropMissing = Annotated[
    bool, Option("--drop-missing", help="Leave out rows with a missing value, and say how many.")
]
Rows = Annotated[
    str | None,
    Option(metavar="FIRST:LAST[:STEP]", help="Use these of the table's rows, counted from 1."),
]
Where = Annotated[
    list[str] | None, Option(metavar="COLUMN=VALUE", help="Use the rows that match; repeat it.")
]

Sheet = Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")]
HeaderRow = Annotated[
    int | None, Option(metavar="N", min=0, help="The file's row of column names; 0 for none.")
]
Separator = Annotated[
    str | None, Option(metavar="CHAR", help="Between cells: a character, tab, space or none.")
]
Decimal = Annotated[str | None, Option(metavar="MARK", help="The decimal mark: . or ,")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="Text encoding, such as cp1251.")]
DateFormat = Annotated[
    str | None, Option(metavar="FORMAT", help="How dates are spelled, such as %d/%m/%Y.")
]
