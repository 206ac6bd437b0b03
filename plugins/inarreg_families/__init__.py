"""The built-in families, a module each. They arrive through the same hook as any third party's."""

import pkgutil
from importlib import import_module

from inarreg import Family, hookimpl


@hookimpl
def inarreg_families() -> list[Family]:
    return [import_module(f"{__name__}.{module.name}").FAMILY for module in pkgutil.iter_modules(__path__)]
