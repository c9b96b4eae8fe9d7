"""Random small awards, and their values and limits worked out plainly from the problem's fields."""

from itertools import product

import numpy as np

from bandmarket.common.validation import validate
from bandmarket.markets.award.problem import AwardProblem

MICRO = 10**6


def game_of(fields, format):
    return validate(AwardProblem, {"kind": "award", **fields}, "test").game(format)


def random_award(seed, most_count=3, **rules):
    """With unlike points, caps that overlap, set-asides and complements, each now and then."""
    draw = np.random.default_rng(seed)

    def between(low, high):
        return int(draw.integers(low, high + 1))

    lots = [
        {
            "name": f"{band} {region}",
            "band": band,
            "region": region,
            "count": between(1, most_count),
            "points": between(1, 3),
            "width_mhz": 5 * between(1, 2),
            "reserve_price": between(1, 2),
        }
        for band, region in [("low", "north"), ("high", "north"), ("low", "south")]
    ]
    bidders = []
    for name in "ABC":
        amounts = {lot["name"]: draw.uniform(0, 20, lot["count"]).round(3).tolist() for lot in lots}
        bidder = {"name": name, "values": amounts}
        if draw.random() < 0.4:
            wanted = [
                {lot["name"]: between(1, lot["count"]) for lot in draw.permutation(lots)[:2]}
                for _ in range(2)
            ]
            bidder["packages"] = [
                {"lots": own, "value": plain_value(bidder, own) + between(1, 25)} for own in wanted
            ]
        if draw.random() < 0.3:
            bidder["most_lots"] = between(0, 4)
        if draw.random() < 0.3:
            bidder["eligibility"] = between(0, 9)
        bidder["position_values"] = {
            lot["name"]: draw.integers(0, 3, lot["count"]).tolist() for lot in lots
        }
        bidders.append(bidder)
    caps = [
        {"most_mhz": 5 * between(1, 5)},
        {"most_lots": between(1, 3), "bands": ["low"], "per_region": False},
        {"most_lots": between(0, 2), "regions": ["north"], "bidders": ["A"]},
    ]
    set_asides = [{"lots": 1, "bands": ["low"], "bidders": ["B", "C"]}]
    return {
        "seed": seed,
        "lots": lots,
        "bidders": bidders,
        "increment": 0.4,
        "caps": [cap for cap in caps if draw.random() < 0.4],
        "set_asides": set_asides if draw.random() < 0.3 else [],
        "activity_share": float(draw.choice([1, 0.7])),
        **rules,
    }


def plain_value(bidder, held):
    """`held` maps lots' names to counts. In whole units."""

    def by_table(counts):
        return sum(sum(bidder["values"].get(name, [])[:count]) for name, count in counts.items())

    bonuses = [
        listed["value"] - by_table(listed["lots"])
        for listed in bidder.get("packages", [])
        if all(held.get(name, 0) >= count for name, count in listed["lots"].items())
    ]
    return by_table(held) + max([0, *bonuses])


def named(book, package):
    held = dict.fromkeys(book.categories, 0)
    for name, count in zip(book.products, package, strict=True):
        held[name.removesuffix(" (set aside)")] += int(count)
    return held


def is_allowed(fields, book, bidder, package):
    """By everything but points."""
    held = named(book, package)
    if sum(package) > bidder.get("most_lots", 99):
        return False
    for rule in fields["set_asides"]:
        for lot in fields["lots"]:
            if lot["band"] in rule["bands"] and bidder["name"] not in rule["bidders"]:
                reserved = lot["name"] + " (set aside)" * (lot["count"] > rule["lots"])
                if package[book.products.index(reserved)]:
                    return False
    for cap in fields["caps"]:
        if bidder["name"] not in cap.get("bidders", "ABC"):
            continue
        for regions in (
            [["north"], ["south"]] if cap.get("per_region", True) else [["north", "south"]]
        ):
            used = sum(
                held[lot["name"]] * (lot["width_mhz"] if "most_mhz" in cap else 1)
                for lot in fields["lots"]
                if lot["band"] in cap.get("bands", ["low", "high"])
                and lot["region"] in set(regions) & set(cap.get("regions", regions))
            )
            if used > cap.get("most_mhz", cap.get("most_lots")):
                return False
    return True


def allowed_packages(fields, book, bidder):
    """Each with its value in micro-units."""
    return {
        package: round(MICRO * plain_value(bidder, named(book, package)))
        for package in product(*(range(count + 1) for count in book.supply))
        if is_allowed(fields, book, bidder, package)
    }


def best_total(bids, supply):
    """The most that can be had with one bid from each mapping of packages to amounts."""
    best = {tuple(supply): 0}
    for own in bids:
        after = dict(best)
        for (left, total), (package, amount) in product(best.items(), own.items()):
            rest = tuple(int(each - taken) for each, taken in zip(left, package, strict=True))
            if min(rest) >= 0:
                after[rest] = max(after.get(rest, 0), total + amount)
        best = after
    return max(best.values())
