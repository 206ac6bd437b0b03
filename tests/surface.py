"""The public surface as data. released.json is this module's output for 75d3985: `python tests/surface.py`."""

import argparse
import dataclasses
import inspect
import json
from importlib import import_module
from typing import get_type_hints

import inarreg
from inarreg.cli.main import COMMANDS
from inarreg.registry import hookspecs

# Of these classes only some attributes are public, as docs/plugins.md lists them.
_PARTLY = {
    "Sample": ["alternative", "baseline", "counts", "lags", "mu", "nobs", "once", "season", "sigma2"],
    "Hypothesis": ["innovation", "label", "operators", "thinning"],
}


def parameters(function):
    """Each one's name, kind and default."""
    listed = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in listed
        if p.name[0] != "_"
    ]


def names():
    found = {
        f"hooks.{name}": parameters(getattr(hookspecs, name))
        for name in ("inarreg_families", "inarreg_tests")
    }
    for module in (inarreg, inarreg.models, inarreg.plot):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            is_ours = getattr(item, "__module__", "").startswith("inarreg")
            is_made = inspect.isfunction(item) or (
                inspect.isclass(item) and is_ours and inspect.isfunction(item.__init__)
            )
            found[path] = parameters(item) if is_made and name not in (*_PARTLY, "Status") else None
            if inspect.isclass(item) and is_ours and not issubclass(item, int | Exception):
                found |= _members(item, path, _PARTLY.get(name))
    return found | _results()


def _results():
    """The attributes of what public functions return, whose classes have no public name."""
    found = {}
    for function in (inarreg.analyze, inarreg.operator_test):
        found |= _members(get_type_hints(function)["return"], f"inarreg.{function.__name__}()", None)
    return found


def _members(kind, path, only):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    members = {name: getattr(kind, name, None) for name in only or [*dir(kind), *fields] if name[0] != "_"}
    return {f"{path}.{name}": parameters(m) if inspect.isfunction(m) else None for name, m in members.items()}


def flags():
    """Each one's number of values, default and choices."""
    found = {}
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"inarreg.cli.{command}").configure(parser)
        for position, action in enumerate(a for a in parser._actions if not a.option_strings):
            found[f"{command} {position}"] = [action.nargs, None, []]
        for action in parser._actions:
            for flag in action.option_strings:
                found[f"{command} {flag}"] = [action.nargs, action.default, list(action.choices or ())]
    return found


def surface():
    from inarreg.registry.plugins import registry

    return {
        "names": names(),
        "flags": flags(),
        "status": {flag.name: flag.value for flag in inarreg.Status},
        "families": {name: list(family.parameters) for name, family in inarreg.families().items()},
        "tests": dict.fromkeys(sorted(registry().tests)),
        "catalogs": {name: inarreg.catalog(name) for name in ("standard", "thinning", "models", "families")},
    }


if __name__ == "__main__":
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for part, entries in surface().items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")
