"""Makes the README the front page, and its table of pages the sidebar.

Sphinx warns of a page that is in no sidebar, so a page that the table lacks fails the build.
"""

import re
import shutil

from sphinx.application import Sphinx

_ROW = re.compile(r"^\|([^|]*)\| \[([^]]+)\]\((docs/[^)#]+)\.md\) \|", re.MULTILINE)


def _add_sidebar(app: Sphinx, page: str, source: list[str]) -> None:
    if page != app.config.root_doc:
        return
    parts: dict[str, list[str]] = {}
    for part, title, target in _ROW.findall(source[0]):
        if part.strip():  # the rows below it leave this cell blank
            entries = parts[part.strip(" *")] = []
        entries.append(f"{title.replace('`', '')} <{target}>\n")
    for part, entries in parts.items():
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n\n{''.join(entries)}```\n"


def _copy_to_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_sidebar)
    app.connect("build-finished", _copy_to_index)
