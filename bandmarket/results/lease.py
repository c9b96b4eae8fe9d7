"""One writer at a time in an object store, which has no locks and, in Arrow, no conditional put.

The writer is named in the file `.lock`, and renews it in the background. To take it, a contender
first puts a claim of its own name, and then lists the claims. Of two that do so together, at least
one sees the other; whoever sees another withdraws, and tries again after a random pause.
"""

import json
import math
import os
import random
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from bandmarket.common.errors import BandmarketError, InputError, RunError
from bandmarket.results.drafts import drafts_among

if TYPE_CHECKING:
    from bandmarket.results.object_store import ObjectStore

LOCK = ".lock"
LEASE_S = 30.0
_FIRST_RELEASE_LEASE_S = 120.0
_CLAIM = f"{LOCK}-"
_RENEWALS_A_LEASE = 6
_TRUSTED_SHARE = 2 / 3
"""The rest of a lease allows for a request that is under way."""
_ATTEMPTS = 10
_LONGEST_PAUSE_S = 1.0


def busy(location: str, advice: str = "") -> InputError:
    return InputError(f"another process is writing {location}; wait for it to end{advice}")


class _Moment(NamedTuple):
    """One clock may be set back, and the other stands still while a laptop sleeps."""

    wall: float
    steady: float

    @classmethod
    def now(cls) -> "_Moment":
        return cls(time.time(), time.monotonic())

    def age_s(self) -> float:
        return max(time.time() - self.wall, time.monotonic() - self.steady)


class _Record(NamedTuple):
    """What the lock or a claim says. Release 0.1 wrote only the first two fields."""

    holder: str | None = None
    renewed: float = 0.0
    lease_s: float | None = None
    machine: str | None = None
    process: int = 0


class Lease:
    def __init__(self, store: "ObjectStore") -> None:
        self._store, self._location = store, store.uri.location
        self._holder = uuid.uuid4().hex
        self._renewed = _Moment(-math.inf, -math.inf)
        self._lost = False
        self._turn = threading.Lock()
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)

    def take(self) -> None:
        with self._sole_claim() as (began, store_time):
            if (left_s := _seconds_left(*self._read(LOCK), store_time)) > 0:
                raise self._busy(left_s)
            self._renewed = began
            # Without its draft, a writer that stalled in the middle of a put cannot finish it.
            for name in drafts_among(self._store.listing()):
                self._store.delete(name)
            self._put(began)
        self._renewer.start()

    def require(self, ask_store: bool) -> None:
        """Raise RunError unless this is still the only writer."""
        with self._turn:
            if self._lost or not _is_trusted(self._renewed):
                self._renew()
            elif ask_store:
                self._require_named()

    def release(self) -> None:
        self._released.set()
        if self._renewer.is_alive():
            self._renewer.join()
        with suppress(OSError):  # then the lease runs out by itself
            if self._read(LOCK)[0].holder == self._holder and _is_trusted(self._renewed):
                self._store.delete(LOCK)

    def _keep_renewing(self) -> None:
        while not self._released.wait(LEASE_S / _RENEWALS_A_LEASE):
            # If this matters, `require` meets the same failure, and reports it.
            with self._turn, suppress(OSError, BandmarketError):
                self._renew()

    def _renew(self) -> None:
        began = _Moment.now()
        self._require_named()
        if _is_trusted(self._renewed):
            self._put(began)
            return
        # It ran out, but it is ours again if nobody has taken it since.
        try:
            with self._sole_claim() as (began, _):
                self._require_named()
                self._put(began, claimed=True)
        except InputError:
            raise self._taken_over() from None

    def _require_named(self) -> None:
        if self._lost or self._read(LOCK)[0].holder != self._holder:
            raise self._taken_over()

    def _put(self, began: _Moment, claimed: bool = False) -> None:
        def require_in_time() -> None:
            if not _is_trusted(began if claimed else self._renewed):
                raise TimeoutError("the store answers too slowly to keep other writers out")

        with self._store.drafting(LOCK, require_in_time) as file:
            file.write(self._record())
        self._renewed = began

    @contextmanager
    def _sole_claim(self) -> Iterator[tuple[_Moment, float | None]]:
        """Gives when the claim was made, by our clocks and by the store's."""
        dice = random.SystemRandom()  # two runs may have seeded the global generator alike
        for attempt in range(_ATTEMPTS):
            began, own = _Moment.now(), f"{_CLAIM}{uuid.uuid4().hex}"
            try:
                self._store.put(own, self._record())
                listing = self._store.listing()
                if own not in listing:
                    left_s = LEASE_S
                elif (left_s := self._wait_for_rivals_s(listing, own)) <= 0:
                    yield began, listing[own]
                    return
            finally:
                with suppress(OSError):
                    self._store.delete(own)
            time.sleep(dice.uniform(0, min(_LONGEST_PAUSE_S, began.age_s() * 2**attempt)))
        raise self._busy(left_s)

    def _wait_for_rivals_s(self, listing: dict[str, float | None], own: str) -> float:
        rivals = [name for name in listing if name.startswith(_CLAIM) and name != own]
        left_s = max((_seconds_left(*self._read(n), listing[own]) for n in rivals), default=0)
        if left_s <= 0:
            for name in rivals:
                self._store.delete(name)
        return left_s

    def _record(self) -> bytes:
        record = _Record(self._holder, time.time(), LEASE_S, _machine(), os.getpid())
        return json.dumps(record._asdict()).encode()

    def _read(self, name: str) -> tuple[_Record, float | None]:
        """A file that is gone or was never finished holds nobody off."""
        try:
            content, written = self._store.read_latest(name)
            fields: dict[str, Any] = json.loads(content)
            known = {key: fields[key] for key in _Record._fields if key in fields}
            return _Record(**known), written
        except (FileNotFoundError, ValueError, TypeError):
            return _Record(), None

    def _busy(self, left_s: float) -> InputError:
        return busy(self._location, f", or, if it was killed, for {math.ceil(left_s)} s")

    def _taken_over(self) -> RunError:
        self._lost = True
        return RunError(f"another process has taken over {self._location}")


def _is_trusted(since: _Moment) -> bool:
    return since.age_s() < LEASE_S * _TRUSTED_SHARE


def _seconds_left(record: _Record, written: float | None, store_time: float | None) -> float:
    if record.lease_s is None:
        return record.renewed + _FIRST_RELEASE_LEASE_S - time.time()
    if _has_ended(record):
        return 0
    if written is None or store_time is None:
        return record.renewed + record.lease_s - time.time()
    return written + record.lease_s - store_time  # writers' clocks need not agree


def _has_ended(record: _Record) -> bool:
    """Only a process of this machine can be known to have."""
    if record.machine and record.machine == _machine():
        try:
            os.kill(record.process, 0)  # this sends nothing
        except OSError as error:
            return isinstance(error, ProcessLookupError)
    return False


def _machine() -> str | None:
    """The same for processes that see each other's numbers. Only Linux tells."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()
        numbering = Path("/proc/self/ns/pid").readlink()
    except OSError:
        return None
    return sha256(f"{socket.gethostname()} {boot} {numbering}".encode()).hexdigest()[:32]
