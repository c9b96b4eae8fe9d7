"""What `init` gives back."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from bandmarket.from_sites.blueprint import Blueprint
from bandmarket.readers.documents import parse_value
from bandmarket.readers.notes import counted


class MadeScenario(Mapping[str, Any]):
    """A scenario that `init` made. It is a mapping of the scenario's fields, so that `run`,
    `sweep` and the others take it, and its attributes say what was read."""

    path: Path | None
    """The file that was written, if any."""
    text: str
    """The scenario as commented YAML."""
    rows: int
    """How many rows of sites were read."""
    sites: int
    """How many sites were kept."""
    operators: list[str]
    """Their operators' names."""
    islands: int
    """How many islands were made."""
    cells: int
    """How many DVB cells were made."""
    people: float | None
    """How many people the LTE or NR networks serve."""
    zones: int | None
    """In how many zones they live."""
    bbox: list[float]
    """The sites' west, south, east and north, in degrees."""
    files: dict[str, dict[str, Any]]
    """For each file or table, its `path`, `rows`, the `columns` used, and `notes`."""
    warnings: list[str]
    """The warnings that `init` gave."""

    def __init__(self, blueprint: Blueprint, text: str, path: Path | None) -> None:
        self.path, self.text = path, text
        self.rows, self.sites = blueprint.sites.rows, len(blueprint.sites)
        self.operators, self.bbox = list(blueprint.shares), list(blueprint.sites.bbox)
        self.islands, self.cells = len(blueprint.islands), len(blueprint.cells)
        zones = blueprint.mobile.zones if blueprint.mobile else None
        self.people = None if zones is None else round(float(zones.people.sum()), 2)
        self.zones = None if zones is None else len(zones)
        self.files = {
            role: {**vars(account), "path": str(account.path), "notes": list(account.notes)}
            for role, account in blueprint.accounts.items()
        }
        self.warnings = [*blueprint.cautions, *blueprint.warnings]
        named_after = path or blueprint.choices.files["sites"]
        self._name = named_after.stem if isinstance(named_after, Path) else "scenario"

    def to_dict(self) -> dict[str, Any]:
        """What `bandmarket init --json` prints. For the scenario's own fields, use `dict`."""
        told = {key: value for key, value in vars(self).items() if key in self.__annotations__}
        del told["text"]
        return told | {"path": None if self.path is None else str(self.path)}

    @cached_property
    def _fields(self) -> dict[str, Any]:
        name = self._name.encode(errors="replace").decode()
        return {"name": name, **parse_value(self.text, "the scenario")}

    def __getitem__(self, key: str) -> Any:
        return self._fields[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __repr__(self) -> str:
        people = f", {self.people:,.0f} people" if self.people else ""
        return (
            f"<scenario of {counted(self.sites, 'site')} on {counted(self.islands, 'island')}"
            f"{people}; operators: {', '.join(self.operators):.200}>"
        )
