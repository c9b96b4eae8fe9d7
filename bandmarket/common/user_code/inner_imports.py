"""A user's module that a function imports when it is called is copied, like any other.

The copy is kept among the function's globals, under a name that no variable can have.
"""

import builtins
import dis
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.util import resolve_name
from types import CodeType, FunctionType, ModuleType
from typing import Any

from bandmarket.common.user_code.finder import Finder, is_own

IMPORTED = "import "


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from codes_in(inner)


def imports_of(function: FunctionType) -> Iterator[str]:
    for code in codes_in(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                with suppress(ImportError):  # it is reported if the line is ever run
                    package = function.__globals__.get("__package__")
                    module = resolve_name("." * level.argval + step.argval, package)
                    parts = module.split(".")
                    yield from (".".join(parts[: n + 1]) for n in range(len(parts)))
                    yield from (f"{module}.{name}" for name in names.argval or ())


def own_modules_of(function: FunctionType) -> dict[str, ModuleType]:
    """Any that is not in memory yet is imported, so call this within `imports_undone`."""
    found = {}
    for name in imports_of(function):
        top = name.partition(".")[0]
        if name not in sys.modules and (IMPORTED + top in found or Finder().read(top)):
            with suppress(ImportError):  # such as `from module import variable`
                import_module(name)
        if name != "__main__" and is_own(sys.modules.get(name)):
            found[IMPORTED + name] = sys.modules[name]
    return found


@contextmanager
def imports_undone() -> Iterator[None]:
    """A module that the user has not imported is read anew the next time."""
    before, wrote_none = set(sys.modules), sys.dont_write_bytecode
    sys.dont_write_bytecode = True  # bytecode hides an edit that is made within the second
    try:
        yield
    finally:
        sys.dont_write_bytecode = wrote_none
        new = [name for name in sys.modules.keys() - before if is_own(sys.modules[name])]
        for name in new:
            if "__file__" in vars(module := sys.modules[name]) or "__path__" in vars(module):
                del sys.modules[name]
                package, _, own = name.rpartition(".")
                getattr(sys.modules.get(package), "__dict__", {}).pop(own, None)


def import_copies_in(namespace: dict[str, Any]) -> None:
    namespace["__builtins__"] = vars(builtins) | {"__import__": _import}


def _import(
    name: str,
    globals: Any = None,
    locals: Any = None,
    fromlist: Any = (),
    level: int = 0,
) -> Any:
    # Compiled code passes a list, and then looks for the module in `sys.modules`.
    if globals and not isinstance(fromlist, list):
        whole = resolve_name("." * level + name, globals.get("__package__"))
        if whole == "__main__":  # its variables would be in no hash, and on no worker
            raise ImportError(
                "a strategy or rule is a copy, which cannot import __main__; name the variable "
                "in the function itself, or give it as a parameter"
            )
        if IMPORTED + whole in globals:
            return globals[IMPORTED + (whole if fromlist else whole.partition(".")[0])]
    return builtins.__import__(name, globals, locals, fromlist, level)
