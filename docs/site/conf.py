"""Sphinx's settings for `scripts/site`.

The source folder is the checkout itself, so that a link means the same on the site as in Markdown.
"""

import sys
from pathlib import Path

import rsaa

sys.path.insert(0, str(Path(__file__).parent))

project = "rsaa"
release = rsaa.__version__

root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/reference/*.md"]
exclude_patterns = [".*", "runs", "site"]  # spares a walk through them

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "site_contents",
    "site_formulas",
    "site_reference",
]

myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_digits = False  # "$5 or $6" is money
myst_heading_anchors = 6

default_role = "literal"  # docstrings put code in single backticks, as Markdown does
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"rsaa {release}"
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]
