"""The hooks that a plugin may implement. Its module is named in the `inarreg` entry-point group."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from inarreg.registry.family import Family
    from inarreg.registry.testspec import Test

hookspec = pluggy.HookspecMarker("inarreg")


def hookimpl(function: Callable[..., object] | None = None, *arguments: Any, **options: Any) -> Any:
    """Mark a plugin's function `inarreg_families` or `inarreg_tests`, so that inarreg calls it.

    The plugin's module must be named in the `inarreg` group of its package's entry points.

    Parameters
    ----------
    function : callable
        Takes no arguments, and returns a list of `Family` or of `Test`.
    *arguments, **options
        Those of pluggy's `HookimplMarker`, such as `specname`.

    Returns
    -------
    callable
        The same function.

    Examples
    --------
    >>> import inarreg
    >>> from scipy import stats
    >>> @inarreg.hookimpl
    ... def inarreg_families():
    ...     return [inarreg.Family(name="plain_poisson", distribution=stats.poisson)]
    >>> [family.name for family in inarreg_families()]
    ['plain_poisson']
    """
    marker: Any = pluggy.HookimplMarker("inarreg")
    return marker(function, *arguments, **options)


@hookspec
def inarreg_families() -> "Iterable[Family]":  # type: ignore[empty-body]
    """The families that this plugin provides."""


@hookspec
def inarreg_tests() -> "Iterable[Test]":  # type: ignore[empty-body]
    """The tests that this plugin provides."""
