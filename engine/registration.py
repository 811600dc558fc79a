"""Registers the environment with Gymnasium once both are imported, in either order.

Importing Gymnasium here would double the time of a short command.
"""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

ENVIRONMENT = "ici/Network-v0"


def _register(gymnasium: ModuleType) -> None:
    if ENVIRONMENT not in gymnasium.registry:
        gymnasium.register(ENVIRONMENT, "ici:environment")


class _AfterGymnasium:
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name) if name == "gymnasium" else None
        if spec and spec.loader:
            execute = spec.loader.exec_module

            def execute_and_register(module: ModuleType) -> None:
                execute(module)
                _register(module)

            vars(spec.loader)["exec_module"] = execute_and_register
        return spec


def register_when_possible() -> None:
    if gymnasium := sys.modules.get("gymnasium"):
        _register(gymnasium)
    else:
        sys.meta_path.insert(0, _AfterGymnasium())
