"""Which features of OpenStreetMap are masts, and whose."""

from typing import Any

from bandmarket.readers.features import Feature
from bandmarket.readers.notes import Caution, counted, loss
from bandmarket.readers.tables import list_rows

_STRUCTURES = ("mast", "tower", "antenna", "communications_tower")


def masts(features: list[Feature], notes: list[str]) -> list[Feature]:
    """An extract also holds benches and shops, and they have operators too."""
    kept = [feature for feature in features if _is_mast(feature.properties)]
    if not kept:
        notes.append(Caution("nothing is tagged as a mast or an antenna, so every point is a site"))
        kept = features
    elif others := [feature.number for feature in features if not _is_mast(feature.properties)]:
        note = f"left out, not tagged as a mast or an antenna: {list_rows(others, 'feature')}"
        notes.append(loss(note, len(others), len(features)))
    if shared := sum(len(_operators(feature)) > 1 for feature in kept):
        notes.append(f"gave {counted(shared, 'shared mast')} to each of the operators in its tag")
    return [
        feature._replace(properties=feature.properties | {"operator": operator})
        for feature in kept
        for operator in _operators(feature)
    ]


def _operators(feature: Feature) -> list[str]:
    return str(feature.properties.get("operator") or "").strip("; ").split(";")


def _is_mast(tags: dict[str, Any]) -> bool:
    if any(key.startswith("communication:") and tags[key] != "no" for key in tags):
        return True
    purpose = tags.get("tower:type") or tags.get("mast:type") or "communication"
    is_structure = tags.get("man_made") in _STRUCTURES or tags.get("telecom") == "antenna"
    return is_structure and "communication" in str(purpose)
