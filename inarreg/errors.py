"""The one exception and the one warning that inarreg raises for its users."""

import difflib
import warnings
from collections.abc import Iterable


class InarregError(ValueError):
    """Bad input. The message names the cause and the remedy. It is a `ValueError`.

    Examples
    --------
    >>> import inarreg
    >>> try:
    ...     inarreg.example("cole")
    ... except inarreg.InarregError as error:
    ...     print(error)
    unknown example 'cole'. Did you mean 'coal'? Choose from: ...
    """


class InarregWarning(UserWarning):
    """The work went on, but something about the input or a plugin needs a look. It is a `UserWarning`.

    Examples
    --------
    A program that should stop at any such doubt can turn the warning into an error:

    >>> import inarreg, warnings
    >>> with warnings.catch_warnings(action="error", category=inarreg.InarregWarning):
    ...     inarreg.scan(inarreg.example("coal"), "bernoulli/poisson", bootstrap=9)
    Traceback (most recent call last):
    inarreg.errors.InarregWarning: 9 replicates are too few for any discovery at level 0.05. ...
    """


def warn(message: str) -> None:
    warnings.warn(message, InarregWarning, stacklevel=3)


def unknown(kind: str, name: object, known: Iterable[object]) -> InarregError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    names = [str(each) for each in known]
    by_lower_case = {each.lower(): each for each in names}
    close = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    hint = f"Did you mean {by_lower_case[close[0]]!r}? " if close else ""
    # Names come from files, and may hold escape codes that a terminal would act on.
    shown = [name if name.isprintable() and len(name) < 200 else repr(name[:200]) for name in names[:20]]
    listed = ", ".join(shown) + (", ..." if len(names) > 20 else "")
    return InarregError(f"unknown {kind} {name!r}. {hint}Choose from: {listed or '(none)'}")
