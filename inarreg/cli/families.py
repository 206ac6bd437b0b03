"""`inarreg families`."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from inarreg.registry.family import Family


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help="only these families")
    parser.add_argument(
        "--check", action="store_true", help="hold each family's parts against each other; exit 1 on a fault"
    )


def run(args: argparse.Namespace) -> int:
    from inarreg.registry.plugins import declared_family, families, provider, registry
    from inarreg.views.text.layout import table

    chosen = [declared_family(name.lower()) for name in args.names] or list(families().values())
    if args.check:
        faults = [_check(family) for family in chosen]
        return int(any(faults) or bool(registry().problems and not args.names))
    print("\n\n".join(map(_entry, chosen)))
    if not args.names:
        tests = [(name, test.description, provider(test)) for name, test in sorted(registry().tests.items())]
        print("\nTests", *table(["name", "", "from"], tests, "<<<"), sep="\n")
    return 0


def _entry(family: "Family") -> str:
    from inarreg.registry.family import has_pmf
    from inarreg.registry.plugins import provider
    from inarreg.symbolic.formulas import readable, slope

    ranges = [allowed.describe(name) for name, allowed in {"mu": family.mean, **family.parameters}.items()]
    is_dependent = family.sum_variance is not None
    variance = family.sum_variance if is_dependent else family.variance
    derivative = None if variance is None else slope(variance)
    missing = "numerical, from the pmf" if has_pmf(family) and not is_dependent else "none"
    facts = {
        "draws": "dependent: the variance and K are those of the sum of z" if is_dependent else "",
        "variance": missing if variance is None else readable(variance),
        "K": "numerical" if derivative is None else readable(derivative),
        "range": ", ".join(ranges),
        "pgf": missing if family.pgf is None else readable(family.pgf),
        "reference": family.reference,
    }
    title = f"{family.name}({', '.join(family.parameters)})" if family.parameters else family.name
    lines = [f"  {name:<10} {fact}".replace("\n", "\n" + " " * 15) for name, fact in facts.items() if fact]
    return "\n".join([f"{title}, from {provider(family)}", *lines])


def _check(family: "Family") -> bool:
    from inarreg.conformance.check import check_family
    from inarreg.errors import InarregError

    try:
        check_family(family)
    except InarregError as fault:
        print(f"{family.name}: FAILED. {fault}")
        return True
    print(f"{family.name}: conforms")
    return False
