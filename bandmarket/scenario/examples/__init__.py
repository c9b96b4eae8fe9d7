"""The bundled scenarios. All their figures are invented."""

from pathlib import Path

DEFAULT_EXAMPLE = "city"


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}
