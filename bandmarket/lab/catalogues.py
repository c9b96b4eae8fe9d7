"""What comes with bandmarket: its examples and its strategies."""

from bandmarket.common.result import Result
from bandmarket.common.validation import require_known
from bandmarket.readers.documents import read_document
from bandmarket.scenario.examples import examples as bundled


def examples(name: str | None = None) -> Result:
    """The bundled scenarios, as a list `examples` of `name` and `description`.

    With a `name`, the fields of that scenario, which you can change and give to `run`.
    """
    paths = bundled()
    if name is not None:
        require_known([name], paths, "example")
        return Result.of("example", read_document(paths[name]))
    about = [{"name": n, "description": read_document(p)["description"]} for n, p in paths.items()]
    return Result.of("catalogue", {"examples": about})


def strategies() -> Result:
    """The built-in and installed strategies, as a list `strategies`.

    Each has its `name`, `role`, `parameters` and `description`. `check_strategy` tries your own.
    """
    from bandmarket.lab.strategy_check import catalogue

    return Result.of("catalogue", catalogue())
