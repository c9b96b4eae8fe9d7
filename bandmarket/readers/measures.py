"""Whether columns of figures are the traffic of several places, or several measures of one."""

import re

from bandmarket.readers.tables import folded, words

_TRAFFIC = set(
    folded("traffic volume vol throughput thrp thp payload bytes bits erlang erlangs erl load")
)
_DOWN = set(folded("down dl downlink download downstream rx"))
_UP = set(folded("up ul uplink upload upstream tx"))
_SERVICES = set(folded("sms smsin smsout call calls callin callout voice users ues rrc prb"))
_NO_TRAFFIC = set(
    folded(
        "mcs cqi rsrp rsrq rssi sinr snr bler rnti variance std stddev avail availability latency "
        "delay jitter temperature temp humidity drop drops handover handovers success failures "
        "attempts period duration granularity dbm price"
    )
)


def are_unlike(headings: list[str]) -> bool:
    """Whether the headings name different measures, as in down, up, mcs."""
    said = list(map(_words, headings))
    # One direction alone may be part of a place's name.
    both_ways = all(any(each & way for each in said) for way in (_DOWN, _UP))
    telling = _NO_TRAFFIC | _SERVICES | (_DOWN | _UP if both_ways else set())
    return len({frozenset(each & telling) for each in said}) > 1


def may_be_traffic(heading: str) -> bool:
    return _words(heading).isdisjoint(_NO_TRAFFIC)


def says_traffic(heading: str) -> bool:
    return may_be_traffic(heading) and not _words(heading).isdisjoint(_TRAFFIC | _DOWN | _UP)


def _words(heading: str) -> set[str]:
    return words(re.sub("[0-9]+", " ", heading))
