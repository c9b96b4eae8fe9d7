"""From a file, an example's name or a mapping to a checked scenario."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from bandmarket.common.errors import InputError, suggest
from bandmarket.common.frames import is_table
from bandmarket.common.overrides import apply_overrides, as_overrides, taken_in
from bandmarket.common.user_code.objects import objects_in, with_objects
from bandmarket.readers.documents import read_document
from bandmarket.readers.inputs import Inputs
from bandmarket.scenario.examples import DEFAULT_EXAMPLE, examples
from bandmarket.scenario.schema import SharedSettings

ScenarioSource = str | PathLike[str] | Mapping[str, Any] | SharedSettings | None
_VOUCHED_FOR_BY_NONE = ("name", "seed", "rounds", "faults", "sources")


@dataclass(frozen=True)
class Draft:
    """A scenario as it was written, which can still be changed by dotted key."""

    document: Mapping[str, Any]
    source: str
    inputs: Inputs
    changed_keys: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: ScenarioSource) -> "Draft":
        if isinstance(given, SharedSettings):
            written = given.model_dump(mode="json", exclude_unset=True)
            document = with_objects(written, objects_in([given.sections, given.markets]))
            return cls(document, "scenario", Inputs(Path.cwd()))
        if isinstance(given, Mapping):
            return cls(taken_in(given), "scenario", Inputs(Path.cwd()))
        if not isinstance(given, str | PathLike | None):
            cure = "; `init` makes one from a table of sites" if is_table(given) else ""
            raise InputError(
                "a scenario is a file, an example's name or a mapping, and not a "
                f"{type(given).__name__}{cure}"
            )
        if given is None or (not Path(given).is_file() and str(given) in examples()):
            name = str(given or DEFAULT_EXAMPLE)
            document = {"name": name, **read_document(examples()[name])}
            return cls(document, f"example {name}", Inputs(Path.cwd()))
        path = Path(given).expanduser()
        if not path.exists() and not path.suffix:
            raise InputError(f"no file or example {str(given)!r}: {suggest(path.name, examples())}")
        document = {"name": path.stem.encode(errors="replace").decode(), **read_document(path)}
        if "kind" in document:
            raise InputError(f"{path} is a single problem, not a scenario: use `bandmarket solve`")
        inputs = Inputs(path.parent.resolve())
        inputs.locate(path.resolve())
        return cls(document, str(path), inputs)

    def changed(self, overrides: Mapping[str, Any] | None) -> "Draft":
        inputs = Inputs(self.inputs.folder, dict(self.inputs.fingerprints))
        overrides = as_overrides(overrides)
        document = apply_overrides(self.document, overrides)
        keys = [key for key in overrides if key.split(".")[0] not in _VOUCHED_FOR_BY_NONE]
        if keys and (sources := document.get("sources")) and isinstance(sources, list | tuple):
            # The last source holds, so a report no longer takes these values for measured.
            change = {"what": "Other changes", "basis": "assumed", "detail": "Set for this run."}
            document["sources"] = [*sources, change | {"fields": keys}]
        return Draft(document, self.source, inputs, (*self.changed_keys, *overrides))
