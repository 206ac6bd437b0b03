"""The hooks that a plugin may implement. Its module is named in the `inarreg` entry-point group."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from inarreg.registry.family import Family
    from inarreg.registry.testspec import Test

hookspec = pluggy.HookspecMarker("inarreg")
hookimpl = pluggy.HookimplMarker("inarreg")


@hookspec
def inarreg_families() -> "Iterable[Family]":  # type: ignore[empty-body]
    """The families that this plugin provides."""


@hookspec
def inarreg_tests() -> "Iterable[Test]":  # type: ignore[empty-body]
    """The tests that this plugin provides."""
