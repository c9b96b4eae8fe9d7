"""Which profiles of a tournament are equilibria, checked seat by seat."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.lab.games import symmetric_mixes, two_seat_mixes
from bandmarket.lab.lineups import FAILS, HOLDS, OPEN, Gain, Game, Lineup, Moves, moved, verdict


def equilibria(
    game: Game, payoffs: Floats, agents: Sequence[str], names: Sequence[str]
) -> dict[str, Any]:
    """`payoffs` is the table averaged over seats. It only suggests mixes, which are checked."""
    checks = _Checks(game, agents, names)
    lineups = _lineups_to_show(game)
    profiles = [*map(checks.pure, lineups), *map(checks.mixed, _mixes(game, payoffs))]
    profiles.sort(key=_doubt)
    unlisted = game.profits.keys() - set(lineups)
    return {
        "equilibria": [
            profile["seats"][0]["shares"]
            for profile in profiles
            if profile["symmetric"] and profile["verdict"] == HOLDS
        ],
        "profiles": profiles,
        "lineups": {
            "played": len(game.profits),
            "all_played": len(game.profits) == game.size,
            "unfinished": sum(game.verdict(lineup) == OPEN for lineup in unlisted),
        },
    }


def _doubt(profile: Mapping[str, Any]) -> tuple[int, float]:
    gains = (seat["gain"]["mean"] for seat in profile["seats"] if seat["gain"])
    return (HOLDS, OPEN, FAILS).index(profile["verdict"]), max(gains, default=math.inf)


def _lineups_to_show(game: Game) -> list[Lineup]:
    """Those in which all play alike, and the fully tried that stand, or else the nearest miss."""
    alike = [(strategy,) * game.seats for strategy in range(game.strategies)]
    tried = [lineup for lineup in sorted(game.profits) if not game.untried_moves(lineup)]
    tried.sort(key=game.largest_gain)
    standing = [lineup for lineup in tried if game.verdict(lineup) != FAILS]
    return list(dict.fromkeys([*alike, *(standing or tried[:1])]))


def _mixes(game: Game, payoffs: Floats) -> Iterator[Floats]:
    """Each has a row of shares per seat."""
    mixes = [np.tile(mix, (game.seats, 1)) for mix in symmetric_mixes(payoffs)]
    if game.seats == 2 and all(game.largest_gain(lineup) > 0 for lineup in game.profits):
        numbers = range(game.strategies)
        means = np.array([[game.profits[a, b].mean(axis=1) for b in numbers] for a in numbers])
        mixes += two_seat_mixes(means[:, :, 0], means[:, :, 1].T)
    yield from {shares.round(6).tobytes(): shares for shares in mixes}.values()


class _Checks:
    def __init__(self, game: Game, agents: Sequence[str], names: Sequence[str]) -> None:
        self._game, self._agents, self._names = game, agents, names

    def pure(self, lineup: Lineup) -> dict[str, Any]:
        shares = np.eye(self._game.strategies)[list(lineup)]
        return self._profile(shares, self._game.profits[lineup], self._game.moves[lineup])

    def mixed(self, shares: Floats) -> dict[str, Any]:
        """Each seat draws its strategy for the run on its own."""
        game, supports = self._game, [np.flatnonzero(row).tolist() for row in shares]
        if math.prod(map(len, supports)) > len(game.profits):
            return self._profile(shares, None, {})
        seats, lineups = range(game.seats), list(product(*supports))
        chances = [shares[seats, lineup].prod() for lineup in lineups]

        def expected(drawn: list[Lineup]) -> Floats | None:
            if not all(lineup in game.profits for lineup in drawn):
                return None
            return np.tensordot(chances, [game.profits[lineup] for lineup in drawn], 1)

        if (profits := expected(lineups)) is None:
            return self._profile(shares, None, {})
        moves: dict[int, Moves] = {seat: {} for seat in seats}
        for seat, strategy in product(seats, range(game.strategies)):
            after = expected([moved(lineup, seat, strategy) for lineup in lineups])
            if after is not None and supports[seat] != [strategy]:
                moves[seat][strategy] = Gain.of(after[seat], profits[seat])
        return self._profile(shares, profits, moves)

    def _profile(
        self, shares: Floats, profits: Floats | None, moves: Mapping[int, Moves]
    ) -> dict[str, Any]:
        seats = [
            {
                "agent": agent,
                "shares": shares[seat].round(6).tolist(),
                "profit": None if profits is None else float(profits[seat].mean()),
                **self._leaving(shares[seat], moves.get(seat, {})),
            }
            for seat, agent in enumerate(self._agents)
        ]
        verdicts = {seat["verdict"] for seat in seats}
        return {
            "verdict": next(found for found in (FAILS, OPEN, HOLDS) if found in verdicts),
            "symmetric": all(seat["shares"] == seats[0]["shares"] for seat in seats),
            "seats": seats,
        }

    def _leaving(self, shares: Floats, moves: Moves) -> dict[str, Any]:
        all_tried = len(moves) == len(shares) - (np.count_nonzero(shares) == 1)
        gains = {self._names[strategy]: moves[strategy]._asdict() for strategy in sorted(moves)}
        best = max(gains, key=lambda name: gains[name]["mean"], default=None)
        return {
            "verdict": verdict(moves.values(), all_tried),
            "all_tried": bool(all_tried),
            "best_move": best,
            "gain": None if best is None else gains[best],
            "gains": gains,
        }
