"""Names that import their module on first use, which keeps start-up short."""

import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def resolve(target: str) -> Any:
    """The object at "package.module:name", or the module itself."""
    module, _, name = target.partition(":")
    return getattr(import_module(module), name) if name else import_module(module)


def lazy_names(
    module: str, targets: Mapping[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a module that offers `targets`."""

    def get(name: str) -> Any:
        if name not in targets:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        setattr(sys.modules[module], name, found := resolve(targets[name]))
        return found

    return get, lambda: sorted(targets)
