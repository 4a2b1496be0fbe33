"""A small cut of matplotlib's font.

Each PDF embeds the glyphs that it uses, and finding them in the whole of DejaVu Sans takes as long
as drawing the figure. The whole font still serves any character that the cut lacks.
"""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

from matplotlib import font_manager

FAMILIES = ["DejaVu Sans Cut", "DejaVu Sans"]

_CHARACTERS = [*range(0x20, 0x100), *map(ord, "\N{MINUS SIGN}∞…⁻⁰⁴⁵⁶⁷⁸⁹")]
_UNUSED_TABLES = ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]


@cache
def install_font() -> None:
    """For this process only."""
    from fontTools import subset, ttLib

    folder = tempfile.mkdtemp(prefix="rsaa-font-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = str(Path(folder, "cut.ttf"))
    options = subset.Options(legacy_kern=True, notdef_outline=True, drop_tables=_UNUSED_TABLES)
    cutter = subset.Subsetter(options)
    cutter.populate(unicodes=_CHARACTERS)
    with ttLib.TTFont(font_manager.findfont(FAMILIES[1]), recalcTimestamp=False) as font:
        cutter.subset(font)
        font.save(path)
    entry = font_manager.FontEntry(fname=path, name=FAMILIES[0], weight=400, size="scalable")
    font_manager.fontManager.ttflist.append(entry)
