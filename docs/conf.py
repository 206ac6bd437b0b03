"""Sphinx's settings, for `make docs`."""

import re
from typing import Any

from inarreg import __version__

project, release = "inarreg", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
html_theme, html_show_copyright = "furo", False
myst_heading_anchors = 3
suppress_warnings = ["misc.highlighting_failure"]  # Pygments knows no CSV
default_role = "literal"
autodoc_typehints = "none"

_ARGUMENT = re.compile(r"^(\w+(?:, \w+)*): ")


def _as_field(names: re.Match[str]) -> str:
    """Sphinx would take a word before a space for a type."""
    return f":param {names[1].replace(' ', '')}: "


def _arguments_as_fields(
    _app: Any, _what: str, _name: str, _object: Any, _options: Any, lines: list[str]
) -> None:
    """Our docstrings describe an argument as "name: text", which would run together as one paragraph."""
    rewritten, in_fields = [], False
    for line in lines:
        is_field = bool(_ARGUMENT.match(line)) or (in_fields and line.startswith(" "))
        rewritten += [""] * (is_field != in_fields) + [_ARGUMENT.sub(_as_field, line)]
        in_fields = is_field
    lines[:] = rewritten


def setup(app: Any) -> None:
    app.connect("autodoc-process-docstring", _arguments_as_fields)
