"""The subcommands. Heavy imports wait inside them, so that --help is quick."""

import errno
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

import rsaa
from rsaa.errors import InputError, RsaaError

app = typer.Typer(
    help="Measure methods against known distributions, by Monte Carlo on Ray.",
    epilog="Example: rsaa-study launch quick --out runs/first",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"rsaa-study {rsaa.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def launch(
    spec: Annotated[
        str,
        typer.Argument(
            metavar="SPEC", help="A TOML file, a built-in name, or a run folder to resume."
        ),
    ] = "quick",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder.  [default: runs/NAME]")
    ] = None,
    cpus: Annotated[
        int | None, typer.Option(min=1, max=4096, metavar="N", help="Embed Ray, with N cores.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="S", help="Replace the spec's seed.")
    ] = None,
    address: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="A running cluster; or auto, or local.")
    ] = None,
    cluster: Annotated[
        Path | None, typer.Option(metavar="YAML", help="Drive from this cluster's head, by SSH.")
    ] = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Compute the failed rows again.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the spec, print the plan, and stop.")
    ] = False,
) -> None:
    """Run a study, or resume or extend the one in its folder."""
    with _explaining():
        from study.cli.status import show_plan
        from study.cluster.address import choose_address
        from study.cluster.ssh import find_head
        from study.inputs import built_in_specs, load_study
        from study.laboratory import Laboratory
        from study.runner.local import run_here
        from study.runner.remote import RemoteRun
        from study.store.folder import check_fits, claim

        if cluster and (cpus or address):
            raise InputError("--cluster cannot go with --cpus or --address.")
        study = load_study(spec) if seed is None else load_study(spec).with_seed(seed)
        resumes = Path(spec).is_dir() and spec not in built_in_specs()
        folder = out or (Path(spec) if resumes else Path("runs", study.name))
        lab = Laboratory(study)
        lab.check()
        if dry_run:
            check_fits(folder, study)
            show_plan(study.spec, _console())
            return
        head = find_head(cluster) if cluster else None
        target = None if cluster else choose_address(address, cpus)

    given = {"--cpus": cpus, "--address": address, "--cluster": cluster}
    flags = [str(word) for pair in given.items() if pair[1] for word in pair]
    resume = shlex.join(["rsaa-study", "launch", _argument(folder), *flags])
    log = _console(stderr=True)
    with (
        _explaining(f"Finished rows are kept. To resume: {resume}"),
        claim(folder, study) as manifest,
    ):
        if head:
            ledger = RemoteRun(head, folder, manifest, log).run(retry_failed=retry_failed)
        else:
            ledger = run_here(
                lab, folder, manifest, log, address=target, cpus=cpus, retry_failed=retry_failed
            )
        _publish(folder)
    if ledger.failed:
        log.print(
            f"{ledger.failed:,} of {ledger.stored:,} rows failed. To see why: rsaa-study status "
            f"{shlex.quote(_argument(folder))}\nTo try them again: {resume} --retry-failed"
        )


@app.command()
def status(folder: Folder) -> None:
    """Show a run's progress, its failures and the work of each node."""
    with _explaining():
        from study.cli.status import show_status

        show_status(folder, _console())


@app.command()
def report(folder: Folder) -> None:
    """Rebuild the summary and report.html, of an unfinished run too."""
    with _explaining():
        from study.manifest import read_manifest

        read_manifest(folder)
        _publish(folder)


@app.command()
def replay(
    folder: Folder,
    experiment: Annotated[str | None, typer.Option(help="The row's experiment.")] = None,
    distribution: Annotated[str | None, typer.Option(help="The row's distribution.")] = None,
    method: Annotated[str | None, typer.Option(help="The row's method.")] = None,
    n: Annotated[
        int | None, typer.Option("--n", help="The row's sample size.", min=1, max=2**62)
    ] = None,
    replicate: Annotated[
        int | None, typer.Option(min=0, max=2**62, help="Without it, the first failed row.")
    ] = None,
) -> None:
    """Compute one row again in the foreground, without Ray."""
    with _explaining():
        from study.cli.replay import replay

        given = {"experiment": experiment, "distribution": distribution, "method": method, "n": n}
        keys = {key: value for key, value in given.items() if value is not None}
        if not replay(folder, keys, replicate, _console()):
            raise typer.Exit(1)


@app.command()
def specs() -> None:
    """List the built-in specs, and the names that a spec can use."""
    from rsaa.catalog import METHODS
    from study.distributions.spec import BUILT_IN
    from study.inputs import built_in_specs

    for name, path in built_in_specs().items():
        print(f"{name:8}{path.read_text('utf-8').splitlines()[0].lstrip('# ')}\n{'':8}{path}")
    print("\nProblems: newsvendor, multi-newsvendor, portfolio")
    print(f"Distributions: {', '.join(BUILT_IN)}")
    print(f"Methods: {', '.join(METHODS)}")


@app.command()
def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The spec to write.")] = Path(
        "study.toml"
    ),
) -> None:
    """Write a commented spec to start from."""
    with _explaining():
        if file.exists():
            raise InputError(f"{file} already exists. Give another name.")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(Path(__file__).with_name("starter.toml").read_bytes())
        print(f"Wrote {file}. To run it: rsaa-study launch {shlex.quote(_argument(file))}")


@app.command(hidden=True)
def drive(folder: Folder, source: str) -> None:
    """What `launch --cluster` runs on the head."""
    with _explaining():
        from study.cluster.address import choose_address
        from study.inputs import load_study
        from study.laboratory import Laboratory
        from study.provenance import source_digest
        from study.runner.local import run_here
        from study.store.folder import claim

        if source != source_digest():
            raise RsaaError(
                f"The head has rsaa {source_digest()}, but you have {source}. "
                "Run `ray up` again to install yours."
            )
        lab, address = Laboratory(load_study(folder)), choose_address("auto", None)
        with claim(folder, lab.study) as manifest:
            run_here(lab, folder, manifest, _console(stderr=True), address=address)


def _publish(folder: Path) -> None:
    from study.report import summary_table, write_report
    from study.summary import summarise

    console = _console()
    console.print(summary_table(summarise(folder)))
    console.print(f"Report: {write_report(folder)}")


def _console(*, stderr: bool = False) -> Console:
    """Users' names and paths stay text: no markup, and no line breaks put into a command."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def _argument(path: Path) -> str:
    """A bare name could be taken for a built-in spec or an option."""
    return (
        str(path)
        if path.is_absolute() or (len(path.parts) > 1 and str(path)[0] != "-")
        else f"./{path}"
    )


@contextmanager
def _explaining(advice: str = "") -> Iterator[None]:
    """Turn what can go wrong into a message and an exit code."""
    try:
        yield
    except InputError as error:
        message, code, advice = f"Error: {error}", 2, ""
    except RsaaError as error:
        message, code = f"Error: {error}", 1
    except BrokenPipeError:
        raise
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        message, code = f"Error: {'the disk is full. Free some space.' if full else error}", 1
    except KeyboardInterrupt:
        message, code = "Interrupted.", 130
    else:
        return
    print(f"{message}\n{advice}".strip(), file=sys.stderr)
    raise typer.Exit(code)
