"""The names under which files are written before they are moved into place.

They start with a dot, because readers of Parquet directories pass over such names.
"""

import re
import uuid
from collections.abc import Iterable


def draft_name(name: str, unique: bool = True) -> str:
    token = f".{uuid.uuid4().hex[:12]}" if unique else ""
    return f".{name.rpartition('/')[2]}{token}.draft"


def drafts_among(names: Iterable[str], of: str | None = None) -> list[str]:
    """A writer whose draft is removed under it fails, and spoils nothing."""
    base = re.escape(of.rpartition("/")[2]) if of else ".+"
    unique = re.compile(rf"\.{base}\.[0-9a-f]{{12}}\.draft")
    plain = of and draft_name(of, unique=False)
    return [name for name in names if name == plain or unique.fullmatch(name)]
