"""Sphinx's settings for the manual. `make docs` builds it, and fails on any warning."""

import logging
import sys
from importlib.metadata import version as installed
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "_site"))
for library in ("pytensor", "arviz"):  # which would narrate their import
    logging.getLogger(library).setLevel(logging.WARNING)

project = "raylife"
release = installed(project)

extensions = ["myst_parser", "sphinx.ext.napoleon", "plain_markdown", "docstrings"]
exclude_patterns = ["_site"]
nitpicky = True
smartquotes = False  # they would turn the two hyphens of a flag into a dash
myst_heading_anchors = 3

default_role = "literal"
add_module_names = True
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 1000
# The docstrings give types in words, which are no links.
napoleon_use_param = napoleon_use_rtype = False
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"raylife {release}"
html_static_path = ["_site/manual.css"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = html_show_sphinx = False
html_domain_indices = html_use_index = False
html_theme_options = {
    "light_css_variables": {
        f"color-brand-{use}": "#1f5f9f" for use in ("primary", "content", "visited")
    },
}
