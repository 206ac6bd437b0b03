"""Finding families and tests: through entry points, or registered at run time."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points

import pluggy

from inarreg.errors import InarregError, unknown, warn
from inarreg.registry import hookspecs
from inarreg.registry.family import Family
from inarreg.registry.testspec import Test

RUN_TIME = "registered at run time"


@dataclass
class Registry:
    families: dict[str, Family] = field(default_factory=dict)
    tests: dict[str, Test] = field(default_factory=dict)
    providers: dict[Family | Test, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    # What the check on first use found, for each family that has had it or is spared it.
    faults: dict[Family, str | None] = field(default_factory=dict)
    started: bool = False

    def shelf(self, item: object) -> dict:
        if not isinstance(item, Family | Test):
            raise InarregError(f"expected an inarreg.Family or inarreg.Test, not {type(item).__name__}")
        return self.families if isinstance(item, Family) else self.tests

    def add(self, item: Family | Test, provider: str) -> None:
        self.shelf(item)[item.name] = item
        self.providers[item] = provider

    def holder(self, item: Family | Test) -> str | None:
        """Who has provided something else of this name."""
        present = self.shelf(item).get(item.name, item)
        return None if present is item else self.providers[present]

    def load(self, entry: EntryPoint) -> None:
        provider = f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.name
        try:
            items = _provided_by(entry)
            holders = [self.holder(item) for item in items]
        except (Exception, SystemExit) as error:
            self.problems.append(
                f"plugin {entry.name!r} ({provider}) was skipped: {type(error).__name__}: {error}. "
                "Upgrade or uninstall it"
            )
            return
        for item, earlier in zip(items, holders, strict=True):
            if holder := earlier or self.holder(item):
                self.problems.append(
                    f"plugin {entry.name!r} ({provider}) provides {item.name!r}, which {holder} already does. "
                    "The first is kept: rename the other"
                )
            else:
                self.add(item, provider)
                if isinstance(item, Family) and _is_ours(entry):
                    self.faults[item] = None


def _provided_by(entry: EntryPoint) -> list[Family | Test]:
    # A manager for each plugin: in a shared one, a hook that raises loses every plugin's result.
    manager = pluggy.PluginManager("inarreg")
    manager.add_hookspecs(hookspecs)
    manager.register(entry.load(), name=entry.name)
    manager.check_pending()
    results: list[Iterable[Family | Test]] = manager.hook.inarreg_families() + manager.hook.inarreg_tests()
    if not results:
        raise InarregError("it has no function marked @inarreg.hookimpl that returns a list")
    return [item for result in results for item in result]


def _is_ours(entry: EntryPoint) -> bool:
    return entry.dist is not None and entry.dist.name == "inarreg"


def _precedence(entry: EntryPoint) -> tuple[bool, str]:
    """Our own distribution first, so that installing a plugin never changes what a built-in name means."""
    return (not _is_ours(entry), entry.name)


@cache
def _the_registry() -> Registry:
    return Registry()


def registry() -> Registry:
    """A plugin that asks while it is being loaded sees what has been loaded so far, the built-ins included."""
    found = _the_registry()
    if not found.started:
        found.started = True
        try:
            for entry in sorted(entry_points(group="inarreg"), key=_precedence):
                found.load(entry)
        except BaseException:
            _the_registry.cache_clear()
            raise
        for problem in found.problems:
            warn(problem)
    return found


def families() -> dict[str, Family]:
    """Every available family: those built in, those of installed plugins, and those registered.

    Returns
    -------
    dict of str to Family
        By name, in alphabetical order.

    Examples
    --------
    >>> import inarreg
    >>> inarreg.families()["nb"].variance
    mu**2/r + mu
    """
    return dict(sorted(registry().families.items()))


def register(item: Family | Test, *, replace: bool = False, check: bool = True) -> None:
    """Make a family or a test available in this process, with no package to install.

    Parameters
    ----------
    item : Family or Test
    replace : bool, default False
        Redefine one that was registered this way, as when a notebook cell runs again.
    check : bool, default True
        Whether a family's declarations are checked against each other when it is first used.

    Examples
    --------
    >>> import inarreg
    >>> from scipy import stats
    >>> inarreg.register(inarreg.Family(name="plain_poisson", distribution=stats.poisson), replace=True)
    >>> "plain_poisson" in inarreg.families()
    True
    """
    holder = registry().holder(item)
    if holder == RUN_TIME and not replace:
        raise InarregError(f"{item.name!r} is already registered: pass replace=True to redefine it")
    if holder not in (None, RUN_TIME):
        raise InarregError(f"{item.name!r} is provided by {holder}: choose another name")
    registry().add(item, RUN_TIME)
    if isinstance(item, Family) and not check:
        registry().faults[item] = None


def declared_family(name: str) -> Family:
    if name not in registry().families:
        raise unknown("family", name, [*families(), "free"])
    return registry().families[name]


def find_tests(names: str | Iterable[str]) -> list[Test]:
    known = registry().tests
    wanted = dict.fromkeys(
        str(name).strip().lower() for name in ([names] if isinstance(names, str) else names)
    )
    if not wanted:
        raise InarregError(f"the list of tests is empty: choose from {', '.join(known)}")
    for name in wanted:
        if name not in known:
            raise unknown("test", name, known)
    return [known[name] for name in wanted]


def provider(item: Family | Test) -> str:
    return registry().providers.get(item, RUN_TIME)
