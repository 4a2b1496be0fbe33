"""report.html, and the figures and tables beside it."""

import base64
import json
from pathlib import Path
from typing import Any

import jinja2
import polars as pl

from study.atomic import write_atomically
from study.manifest import read_manifest
from study.report import text
from study.report.claims import check_claims
from study.report.columns import full_columns
from study.report.figures import MOST_OVERVIEWS, draw_figures
from study.report.run import Run
from study.report.verdicts import Finding
from study.schema import SCHEMAS
from study.spec import Precision
from study.summary import scan, summarise

_MOST_ERRORS = 20
_MOST_CELLS = 5000  # on the page; the CSV has them all


def write_report(folder: Path) -> Path:
    """Build the report from the rows written so far, and return the page's path."""
    run = Run(folder, read_manifest(folder), summarise(folder))
    findings, pictures = check_claims(run), draw_figures(run)
    write_atomically(folder / "summary.csv", text.csv(run.summary))
    write_atomically(folder / "claims.csv", text.csv(pl.DataFrame(map(_claim_row, findings))))
    for picture in pictures:
        write_atomically(folder / "figures" / f"{picture.stem}.png", picture.png)
        write_atomically(folder / "figures" / f"{picture.stem}.pdf", picture.pdf)
    page = _template().render(
        run=run,
        totals=run.summary.select("replicates", "failed", "unbounded").sum().row(0, named=True),
        missing=_missing_rows(run),
        findings=findings,
        pictures=pictures,
        most_overviews=MOST_OVERVIEWS,
        most_cells=_MOST_CELLS,
        columns_of=full_columns,
        errors=_errors(folder),
        spec=json.dumps(
            run.manifest.spec.model_dump(by_alias=True, exclude_none=True),
            indent=1,
            ensure_ascii=False,
        ),
    )
    path = folder / "report.html"
    write_atomically(path, page.encode(errors="replace"))
    return path


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("study.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": text.number,
        "unbroken": lambda words: words.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"),
        "thousands": "{:,}".format,
        "base64": lambda content: base64.b64encode(content).decode(),
    }
    return environment.get_template("page.html")


def _claim_row(finding: Finding) -> dict[str, Any]:
    claim, worst = finding.claim, finding.worst
    return {
        "claim": claim.statement,
        "source": claim.source,
        "quantity": claim.quantity,
        "criterion": claim.criterion,
        "measured": worst.value if worst else None,
        "standard_error": worst.error if worst else None,
        "where": worst.where if worst else None,
        "holding": finding.holding,
        "tested": finding.tested,
        "verdict": finding.verdict,
    }


def _missing_rows(run: Run) -> int:
    """The least number of rows that the spec still asks for."""
    cells = run.summary.group_by("experiment", "n").agg("replicates")
    done = {(experiment, n): counts for experiment, n, counts in cells.rows()}
    missing = 0
    for each in run.manifest.spec.experiments:
        for n in each.sizes:
            target = each.replicates
            least = target.least if isinstance(target, Precision) else each.most_replicates(n)
            missing += len(each.distributions) * len(each.methods) * least
            missing -= sum(min(count, least) for count in done.get((each.name, n), []))
    return missing


def _errors(folder: Path) -> list[dict[str, Any]]:
    """The commonest reasons for failure, each with one row to replay."""
    keys = "experiment", "distribution", "method", "n", "replicate"
    failed = pl.concat(
        scan(folder, table).filter(status="failed").select(*keys, "error") for table in SCHEMAS
    )
    return (
        failed.sort(keys)
        .group_by(pl.col("error").str.head(300), maintain_order=True)
        .agg(pl.col(keys).first(), rows=pl.len())
        .sort("rows", descending=True, maintain_order=True)
        .head(_MOST_ERRORS)
        .collect()
        .to_dicts()
    )
