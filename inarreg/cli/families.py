"""`inarreg families`."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from inarreg.registry.family import Family


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help="only these families")
    parser.add_argument(
        "--check", action="store_true", help="hold samplers and pgfs against the variance; exit 1 on a fault"
    )


def run(args: argparse.Namespace) -> int:
    from inarreg.registry.plugins import families, find_family, provider, registry
    from inarreg.views.text.layout import table

    chosen = [find_family(name.lower()) for name in args.names] or list(families().values())
    if args.check:
        faults = [_check(family) for family in chosen]
        return int(any(faults) or bool(registry().problems and not args.names))
    print("\n\n".join(map(_entry, chosen)))
    if not args.names:
        tests = [(name, test.description, provider(test)) for name, test in sorted(registry().tests.items())]
        print("\nTests", *table(["name", "", "from"], tests, "<<<"), sep="\n")
    return 0


def _entry(family: "Family") -> str:
    from inarreg.registry.formulas import readable, slope
    from inarreg.registry.plugins import provider

    ranges = [allowed.describe(name) for name, allowed in {"mu": family.mean, **family.parameters}.items()]
    facts = {
        "variance": readable(family.variance),
        "K": readable(slope(family.variance)),
        "range": ", ".join(ranges),
    }
    facts |= {"pgf": "none" if family.pgf is None else readable(family.pgf), "reference": family.reference}
    title = f"{family.name}({', '.join(family.parameters)})" if family.parameters else family.name
    lines = [f"  {name:<10} {fact}".replace("\n", "\n" + " " * 15) for name, fact in facts.items() if fact]
    return "\n".join([f"{title}, from {provider(family)}", *lines])


def _check(family: "Family") -> bool:
    from inarreg.errors import InarregError
    from inarreg.registry.conformance import check_family

    try:
        check_family(family)
    except InarregError as fault:
        print(f"{family.name}: FAILED. {fault}")
        return True
    print(f"{family.name}: conforms")
    return False
