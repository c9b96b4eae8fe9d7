"""The run directory's own files: what they are called, and how they vouch for each other.

The checkpoint holds the hash of the last commit, each commit the hashes of its parts and of the
commit before, and the first commit that of the manifest. Replacing the checkpoint is what commits.
"""

import json
from dataclasses import asdict, dataclass, field
from hashlib import sha256
from typing import Any

import msgpack

from bandmarket.common.state import pack_state, unpack_state
from bandmarket.results.batch import Checkpoint

RUN_FORMAT_VERSION = 3
EXPERIMENT_FORMAT_VERSION = 2
MANIFEST = "manifest.json"
CHECKPOINT = "checkpoint.msgpack"
SUMMARY = "summary.json"
REPORT = "report.html"
COMMITS = "commits"
TABLES = "tables"
LOG = "log.txt"
CODE = "code"
EXPORT = "export"
BIDDING = "bidding"
"""The folder of a market that comes before others, and the `stage` in its manifest."""
AFTER_BIDDING = "after bidding"
BIDDING_ALONE = "bidding alone"
_SEAL = "checksum"


def fingerprint(content: Any) -> str:
    return sha256(content).hexdigest()


def to_json(document: Any, indent: int | None = 1) -> bytes:
    text = json.dumps(document, indent=indent, ensure_ascii=False, allow_nan=False)
    return text.encode(errors="backslashreplace") + b"\n"  # for a path that is not UTF-8


def sealed(document: dict[str, Any], salt: str = "") -> bytes:
    """With a checksum, for a file that no other vouches for."""
    return to_json({**document, _SEAL: fingerprint(to_json(document) + salt.encode())})


def unsealed(content: bytes, salt: str = "") -> tuple[dict[str, Any], bool]:
    """The document, and whether it is as it was written."""
    document = dict(json.loads(content))
    seal = document.pop(_SEAL, None)
    return document, seal == fingerprint(to_json(document) + salt.encode())


def commit_name(number: int) -> str:
    return f"{COMMITS}/{number:08}.json"


def part_key(table: str, zone: int | None) -> str:
    return table if zone is None else f"{table}-{zone:04}"


def part_name(key: str, commit: int) -> str:
    table, dash, zone = key.partition("-")
    return f"{TABLES}/{table}/{commit:08}{dash}{zone}.parquet"


@dataclass(frozen=True)
class Commit:
    """Commit 0 has no rounds; its parts give every table its columns."""

    first_round: int
    rounds: int
    digest: str
    previous: str
    parts: dict[str, str]
    """Hashes by table, or by table and zone. There is no part without rows."""
    changed_inputs: dict[str, str] = field(default_factory=dict)
    """Files that were allowed to differ from here on."""
    code: dict[str, Any] = field(default_factory=dict)
    """The `files` and `modules` of the user's that were first used, or mended, in these rounds."""
    handover: dict[str, Any] = field(default_factory=dict)
    """What came of the bidding, in the first commit that has rounds after it."""

    def keys_of(self, table: str) -> list[str]:
        return [key for key in self.parts if key.partition("-")[0] == table]

    def encode(self) -> bytes:
        if self.handover:
            return to_json(asdict(self), indent=None)
        return to_json({name: own for name, own in asdict(self).items() if name != "handover"})

    @classmethod
    def decode(cls, content: bytes) -> "Commit":
        return cls(**json.loads(content))


@dataclass(frozen=True)
class Head:
    """What the checkpoint file holds."""

    commits: int
    last_commit: str
    checkpoint: Checkpoint

    def encode(self) -> bytes:
        end = self.checkpoint
        fields = {
            "format_version": RUN_FORMAT_VERSION,
            "commits": self.commits,
            "last_commit": self.last_commit,
            "rounds": end.rounds,
            "digest": end.digest,
            "totals": pack_state(end.totals),
            "state": end.state,
            "is_closed": end.is_closed,
        }
        return msgpack.packb({**fields, "checksum": _checksum(fields)})

    @classmethod
    def decode(cls, content: bytes) -> "Head":
        fields = dict(msgpack.unpackb(content))
        if fields.pop("checksum") != _checksum(fields):
            raise ValueError("its checksum is wrong")
        totals = unpack_state(fields["totals"])
        is_closed = fields.get("is_closed", False)
        end = Checkpoint(fields["rounds"], fields["digest"], totals, fields["state"], is_closed)
        return cls(fields["commits"], fields["last_commit"], end)


def _checksum(fields: dict[str, Any]) -> str:
    running = sha256()
    for value in fields.values():
        running.update(value if isinstance(value, bytes) else f"{value};".encode())
    return running.hexdigest()
