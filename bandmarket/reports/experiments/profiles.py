"""A tournament's checked profiles in words, for the report and for the terminal alike."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from bandmarket.reports.experiments.intervals import difference
from bandmarket.reports.words import NOTHING, count, listed, money, percent, sentences, when

PROFILE_HEADERS = ("Profile", "Who plays what", "Equilibrium")
SEAT_HEADERS = ("Profile", "Agent", "Plays", "Profit", "Best other", "Gain", "Would switch")
_MOST_SEATS_SHOWN = 6
_WOULD_SWITCH = {"holds": "no", "open": "unclear", "fails": "yes"}
_Entry = Mapping[str, Any]


class Profiles:
    def __init__(self, result: _Entry) -> None:
        self._names = [entrant["name"] for entrant in result["strategies"]]
        self._profiles: Sequence[_Entry] = result["profiles"]
        self._lineups, self._search_runs = result["lineups"], result["search_runs"]
        self._seeds = result["seeds"]

    def summary(self) -> str:
        holding, undecided = (
            [profile for profile in self._profiles if profile["verdict"] == verdict]
            for verdict in ("holds", "open")
        )
        found = "No profile is shown to be an equilibrium."
        if len(holding) == 1:
            found = f"One equilibrium holds for every agent: {self._who_plays(holding[0])}."
        elif holding:
            found = f"{len(holding):,} equilibria hold for every agent."
        tried = [profile for profile in undecided if not _untried(profile)]
        tied = sum(map(_is_tied, tried))
        noisy = len(tried) - tied
        untried = len(undecided) - len(tried) + self._lineups["unfinished"]
        played = count(self._lineups["played"], "combination")
        return sentences(
            found,
            when(
                len(holding),
                f"That rests on 95% intervals over {count(self._seeds, 'seed')}, which can miss a "
                "gain that comes only in rare seeds.",
            ),
            when(
                tied,
                f"A switch that tied in every seed leaves {count(tied, 'profile')} open; more "
                "seeds are needed, unless the two strategies act alike for that agent.",
            ),
            when(noisy, f"Noise leaves {count(noisy, 'profile')} open; more seeds may decide."),
            when(untried, f"Switches that were not tried leave {count(untried, 'profile')} open."),
            f"All {played} of strategies were played."
            if self._lineups["all_played"]
            else f"Only {played} of strategies were played (--search-runs is "
            f"{self._search_runs:,}), so an equilibrium may have been missed.",
            when(
                any(map(_is_mixed, tried)),
                "A mixed profile stays open at best, since its agents are indifferent between "
                "their strategies.",
            ),
        )

    def rows(self) -> list[list[str]]:
        return [
            [str(number), self._who_plays(profile), _verdict(profile)]
            for number, profile in enumerate(self._profiles, 1)
        ]

    def seat_rows(self) -> list[list[str]]:
        return [
            [
                str(number),
                seat["agent"],
                self._play(seat),
                money(seat["profit"]),
                seat["best_move"] or NOTHING,
                difference(seat["gain"]) if seat["gain"] else NOTHING,
                _WOULD_SWITCH[seat["verdict"]] if seat["gains"] else "not tried",
            ]
            for number, profile in enumerate(self._profiles, 1)
            for seat in _keenest(profile["seats"])
        ]

    def seat_note(self) -> str:
        return sentences(
            "The gain is what an agent would add to its profit over a run by switching to its "
            "best other strategy, while the other agents keep theirs.",
            when(
                len(self._profiles[0]["seats"]) > _MOST_SEATS_SHOWN,
                f"Only the {_MOST_SEATS_SHOWN} agents that gain most are shown.",
            ),
        )

    def _play(self, seat: _Entry) -> str:
        shares = {name: s for name, s in zip(self._names, seat["shares"], strict=True) if s}
        if len(shares) == 1:
            return next(iter(shares))
        return " + ".join(f"{percent(share)} {name}" for name, share in shares.items())

    def _who_plays(self, profile: _Entry) -> str:
        players = defaultdict(list)
        for seat in profile["seats"]:
            players[self._play(seat)].append(seat["agent"])
        if len(players) == 1:
            return f"all play {next(iter(players))}"
        return "; ".join(
            f"{listed(agents)} {'plays' if len(agents) == 1 else 'play'} {play}"
            for play, agents in players.items()
        )


def _verdict(profile: _Entry) -> str:
    seats = profile["seats"]
    if profile["verdict"] == "holds":
        return "yes"
    if profile["verdict"] == "fails":
        return f"no: {listed(s['agent'] for s in seats if s['verdict'] == 'fails')} would switch"
    if untried := _untried(profile):
        return f"open: {len(seats) - untried:,} of {count(len(seats), 'agent')} tried"
    return "open: tied in every seed" if _is_tied(profile) else "open: within noise"


def _is_tied(profile: _Entry) -> bool:
    gains = (gain for seat in profile["seats"] for gain in seat["gains"].values())
    return not _is_mixed(profile) and any(gain["low"] == gain["high"] == 0 for gain in gains)


def _untried(profile: _Entry) -> int:
    return sum(not seat["all_tried"] for seat in profile["seats"])


def _is_mixed(profile: _Entry) -> bool:
    return any(max(seat["shares"]) < 1 for seat in profile["seats"])


def _keenest(seats: Sequence[_Entry]) -> Sequence[_Entry]:
    if len(seats) <= _MOST_SEATS_SHOWN:
        return seats
    tried = [seat for seat in seats if seat["gain"]]
    return sorted(tried, key=lambda seat: -seat["gain"]["mean"])[:_MOST_SEATS_SHOWN]
