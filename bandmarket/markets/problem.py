"""What every kind of problem file has."""

from abc import abstractmethod
from typing import Any, ClassVar

from bandmarket.common.validation import Schema


class Problem(Schema):
    methods: ClassVar[tuple[str, ...]]
    """The first is the default."""

    kind: str
    """Which problem this is."""
    method: str | None = None
    """How to solve it, unless `--method` says otherwise."""
    seed: int = 0
    """Decides ties and random draws."""

    @abstractmethod
    def solve(self, method: str) -> dict[str, Any]:
        """The answer, in types that strict JSON can hold. Remarks go in a list, `warnings`."""
