"""Sphinx's settings, for `make docs`."""

from inarreg import __version__

project, release = "inarreg", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False
myst_heading_anchors = 3
suppress_warnings = ["misc.highlighting_failure"]  # Pygments knows no CSV
default_role = "literal"
autodoc_typehints = "none"
napoleon_google_docstring = False
# As a list in the class's own entry. Else an attribute that autodoc finds too would be described twice.
napoleon_use_ivar = True
# Else a parameter line such as "workers, scheduler" would be split, and its text repeated for each.
napoleon_use_param = False
napoleon_use_rtype = False
