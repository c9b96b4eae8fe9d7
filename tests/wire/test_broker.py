"""The broker as a client in another language meets it: bytes made with msgpack and struct."""

import math
import struct

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bandmarket import RunError
from bandmarket.markets.plan import Plan
from bandmarket.protocols.codec import decode_call, decode_reply
from bandmarket.protocols.messages import ProtocolError
from bandmarket.results.batch import Checkpoint
from bandmarket.runtime.session import Session
from bandmarket.scenario.loading import Draft

W1, W2, CELL = 0, 1, 2


@pytest.fixture(scope="module")
def plan():
    return Plan.of(Draft.of("two-islands"))


def bids(agent, rows, round_number=0):
    def packed(code, numbers):
        return struct.pack(f"<{len(numbers)}{code}", *numbers)

    columns = {
        "place": packed("i", [place for place, _ in rows]),
        "bids_count": packed("i", [len(vector) for _, vector in rows]),
        "bids": packed("d", [bid for _, vector in rows for bid in vector]),
    }
    return {"kind": "bids", "agent": agent, "region": 0, "round": round_number, "columns": columns}


PAPER = [
    [bids("C1", [(W1, [5, 3.5, 2]), (W2, [3, 2.5, 2])])],
    [bids("C2", [(W1, [4.5, 4, 1]), (W2, [4.5, 4, 1])])],
    [bids("D1", [(CELL, [8, 6.5, 4.5])])],
]


def play(plan, mail_by_host, version=1):
    """One round, with a host for each network. Returns its tables, and the calls that followed."""
    calls = []

    def transport(frames):
        calls[:] = [msgpack.unpackb(frame) for frame in frames]
        empty = {"version": version, "records": [], "faults": [], "states": [], "seconds": {}}
        return [msgpack.packb({**empty, "orders": mail}) for mail in mail_by_host]

    session = Session(plan, [[0], [1], [2]], transport, Checkpoint())
    session.play_round()
    return session.settle()[0], calls, session.broker.exchange.digest


def test_the_papers_auction_over_the_wire(plan):
    tables, calls, _ = play(plan, PAPER)
    paid = []
    for call, name in zip(calls, ["C1", "C2", "D1"], strict=True):
        (award,) = call["awards"]  # each host hears of its own awards alone
        assert (award["kind"], award["agent"], award["round"]) == ("awards", name, 0)
        paid.append(sum(n for (n,) in struct.iter_unpack("<q", award["columns"]["charge_micro"])))
    assert paid == pytest.approx([4e6, 9.5e6, 7e6], abs=2)
    assert tables["charges"]["charge_micro"].tolist() == [*paid, -sum(paid)]


def changed(message, **fields):
    return {**message, **fields}


def with_columns(message, **columns):
    return changed(message, columns={**message["columns"], **columns})


HUGE = bids("C1", [(W2, [99])])


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (bids("C1", [(W2, [-1])]), "negative"),
        (bids("C1", [(W2, [99, math.nan])]), "NaN"),
        (bids("C1", [(W2, [math.inf])]), "at most"),
        (bids("C1", [(W2, [1e300])]), "at most"),
        (bids("C1", [(W2, [98, 99])]), "must not rise"),
        (bids("C1", [(W2, [0, 99])]), "must not rise"),
        (bids("C1", [(W2, [99, 99, 99, 99])]), "more bids than the 3 bands"),
        (bids("C1", [(W1, [99])]), "repeated"),
        (bids("C1", [(CELL, [99])]), "no cell there"),
        (bids("C1", [(7, [99])]), "unknown place"),
        (bids("C1", [(-1, [99])]), "unknown place"),
        (changed(HUGE, round=1), "for round 1, not 0"),
        (changed(HUGE, round="0"), "round"),
        (changed(HUGE, agent="C2"), "does not run that agent"),
        (changed(HUGE, agent="nobody"), "does not run that agent"),
        (changed(HUGE, region=1), "does not run that agent"),
        (changed(HUGE, kind="awards"), "kinds of message"),
        (changed(HUGE, columns={}), "columns must be"),
        (with_columns(HUGE, bids=b"123"), "wrong length"),
        (with_columns(HUGE, bids_count=struct.pack("<i", -1), bids=b""), "wrong length"),
        (with_columns(HUGE, bids=[99]), "columns.bids"),
        (None, "envelope"),
    ],
)
def test_a_bad_bid_is_recorded_and_changes_nothing(plan, message, reason):
    own = bids("C1", [(W1, [5, 3.5, 2])])
    tables, _, digest = play(plan, [[own, message], *PAPER[1:]])
    (recorded,) = tables["rejections"]["reason"]
    assert reason in recorded
    assert plan.labels["agent"][tables["rejections"]["agent"][0]] in ("C1", "(broker)")
    assert digest == play(plan, [[own], *PAPER[1:]])[2]


def test_the_good_rows_of_a_message_stand_in_any_order(plan):
    mixed = bids("C1", [(W2, [3, 2.5, 2]), (CELL, [1, 2]), (W1, [5, 3.5, 2])])
    tables, _, digest = play(plan, [[mixed], *PAPER[1:]])
    assert tables["rejections"]["place"].tolist() == ["W"]
    assert digest == play(plan, PAPER)[2]


def test_a_newer_wire_version_is_refused(plan):
    with pytest.raises(RunError, match="wire version 2, and this release speaks 1"):
        play(plan, PAPER, version=2)


anything = st.recursive(
    st.none() | st.integers(-(2**63), 2**63) | st.floats() | st.text() | st.binary(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=5,
)
rows = st.lists(st.tuples(st.integers(-2, 4), st.lists(st.floats(), max_size=4)), max_size=4)


@given(
    rows.map(lambda own: bids("C1", own))
    | st.dictionaries(st.sampled_from(list(HUGE)), anything).map(lambda f: {**HUGE, **f})
    | st.dictionaries(st.sampled_from(list(HUGE["columns"])), st.binary(max_size=16)).map(
        lambda columns: with_columns(HUGE, **columns)
    )
)
def test_no_message_breaks_a_round(plan, message):
    tables, _, _ = play(plan, [[message], *PAPER[1:]])
    assert plan.markets["auction"].violations(tables) == []
    assert np.isin([1, 2], tables["bids"]["agent"]).all()


@given(st.data())
def test_a_damaged_frame_is_read_or_refused(data):
    whole = {"version": 1, "round": 1, "awards": PAPER[0], "boards": {}, "checkpoint": False}
    frame = bytearray(msgpack.packb(whole))
    for _ in range(data.draw(st.integers(1, 4))):
        frame[data.draw(st.integers(0, len(frame) - 1))] = data.draw(st.integers(0, 255))
    try:
        call = decode_call(bytes(frame))
    except ProtocolError:
        return
    assert call == msgpack.unpackb(frame)


@pytest.mark.parametrize(
    "frame",
    [b"", b"\xdd\xff\xff\xff\xff", b"\x91" * 100_000, b"\xc6\xff\xff\xff\xff", b"\x81\x90\x01"],
    ids=["empty", "huge array", "deep", "huge bytes", "list as key"],
)
def test_frames_past_the_limits_are_refused(frame):
    with pytest.raises(ProtocolError):
        decode_reply(frame)
