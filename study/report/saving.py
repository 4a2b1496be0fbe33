"""From a laid-out figure to its files, which is most of a report's time, on the idle cores.

Other processes import this module to do that, so it and all that a figure holds need only
matplotlib.
"""

import atexit
import gc
import multiprocessing
import os
import pickle
import signal
import threading
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from io import BytesIO
from typing import Any, NamedTuple

from matplotlib import style
from matplotlib.figure import Figure

from study.report.font import FAMILIES, install_font

_SAFE_PATH = "PYTHONSAFEPATH"  # Else a new process would import the working folder's signal.py.
_PNG = {"compress_level": 2}  # a tenth larger than the default's, and far quicker

RC: Any = {
    "font.family": FAMILIES,
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # a fixed place spares a costly search for one
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.handlelength": 2.8,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 170,
    "text.parse_math": False,  # a dollar sign in a user's name is a dollar sign
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Files(NamedTuple):
    png: bytes
    pdf: bytes


@contextmanager
def drawing() -> Iterator[None]:
    """Our style, whatever the user's own."""
    gc.freeze()  # Drawing makes much garbage, and each collection would go through every import.
    try:
        with style.context(["default", RC]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
            yield
    finally:
        gc.unfreeze()


def save_all(figures: Iterable[Figure], processes: int) -> list[Files]:
    """Each figure is sent off while the next is laid out. With one process, all is done here."""
    if processes < 2:
        return [_save(figure) for figure in figures]
    figures, sent, saving = iter(figures), [], []
    try:
        with _pool(processes) as pool:
            for figure in figures:
                sent.append(pickle.dumps(figure))
                saving.append(pool.submit(_save_pickled, sent[-1]))
            return [each.result() for each in saving]
    except (BrokenExecutor, OSError):  # No memory for more processes, or a limit on their number.
        return [*map(_save_pickled, sent), *map(_save, figures)]


@contextmanager
def _pool(processes: int) -> Iterator[ProcessPoolExecutor]:
    """Spawned, since a fork would inherit the locks of Polars's and Ray's threads."""
    with ExitStack() as stack:
        if _SAFE_PATH not in os.environ:
            os.environ[_SAFE_PATH] = "1"
            stack.callback(os.environ.pop, _SAFE_PATH)
        pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _start_process)
        stack.callback(pool.shutdown, cancel_futures=True)
        yield pool


def _start_process() -> None:
    """Ctrl-C is for the parent to answer; and if that is killed, this must not wait for ever."""

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    atexit.register(gc.freeze)  # spares a last collection


def _save_pickled(figure: bytes) -> Files:
    with drawing():
        return _save(pickle.loads(figure))


def _save(figure: Figure) -> Files:
    install_font()
    figure.savefig(png := BytesIO(), format="png", pil_kwargs=dict(_PNG))
    figure.savefig(pdf := BytesIO(), format="pdf", metadata={"CreationDate": None})
    return Files(png.getvalue(), pdf.getvalue())


def tick_label(value: float, _position: int | None = None) -> str:
    if value == 0 or 1e-4 <= abs(value) < 1e6:
        label = f"{value:,g}"
    else:
        mantissa, exponent = f"{value:.1e}".split("e")
        factor = {"1.0": "", "-1.0": "-"}.get(mantissa, f"{float(mantissa):g}·")
        label = f"{factor}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
    return label.replace("-", "\N{MINUS SIGN}")
