"""Writes formulas as MathML, which browsers draw themselves, with no script and no font to load."""

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator


def _write(writer: HTML5Translator, formula: nodes.math | nodes.math_block) -> None:
    is_block = isinstance(formula, nodes.math_block)
    mathml = convert(formula.astext(), display="block" if is_block else "inline")
    if "\\" in mathml:  # the converter passes on a command that it does not know
        logging.getLogger(__name__).warning("cannot draw %s", formula.astext(), location=formula)
    writer.body.append(f'<div class="math-wrapper">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write, None), (_write, None))
