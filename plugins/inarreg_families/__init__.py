"""The built-in families, a module each. They arrive through the same hook as any third party's."""

import pkgutil
from importlib import import_module

from inarreg import Family, hookimpl


@hookimpl
def inarreg_families() -> list[Family]:
    names = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    return [import_module(f"{__name__}.{name}").FAMILY for name in names]
