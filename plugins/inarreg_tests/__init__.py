"""The built-in tests. They arrive through the same hook as any third party's."""

import pkgutil
from importlib import import_module

from inarreg import Test, hookimpl


@hookimpl
def inarreg_tests() -> list[Test]:
    modules = [import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    return [test for module in modules for test in module.TESTS]
