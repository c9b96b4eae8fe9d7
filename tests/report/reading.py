"""Finding things in a report, and the scenarios that the tests report on."""

import base64

import numpy as np

import bandmarket
from bandmarket.reports import report_on
from bandmarket.results.folders import folder_at

ODD_NAMES = ["</script><b>", "%{x}", "$x$", "007", "2024-01-31", "<img src=x>&amp;", "{{ 7*7 }}"]


def five_markets():
    """Odd names wherever a user can give one. `007` trades in two markets."""
    script, template, tex, digits, date, image, jinja = ODD_NAMES
    return {
        "name": script,
        "description": image,
        "rounds": 6,
        "round_minutes": 180,
        "start_hour": 5,
        "faults": {"commit_s": 0},
        "geography": {"islands": [script, template, date]},
        "auction": {
            "bands": 4,
            "cells": [{"name": "cell", "islands": [script, template]}],
            "cdma": [{"name": script, "terminals": 70}, {"name": template, "terminals": 50}],
            "dvb": [{"name": tex, "viewers": 120}],
        },
        "leasing": {
            "band_types": [script, "900"],
            "pno": [{"name": digits}],
            "sno": [
                {"name": date, "target_blocking": 0.2},
                {"name": image, "target_blocking": 1e-6},
            ],
        },
        "stations": {
            "band_khz": 2000,
            "channel_types": {template: 200},
            "method": "ga",
            "operators": [{"name": jinja, "stations": 3}, {"name": "plain", "stations": 2}],
        },
        "fair_share": {"channels": 4, "method": "ublp", "users": [{"name": "user", "count": 9}]},
        "merit": {
            "packets": 5,
            "criteria": {script: 0.6, tex: 0.4},
            "licensees": [
                {"name": name, "required": 1, "expected": 4, "scores": {script: score, tex: score}}
                for name, score in ((digits, 0.7), ("rival", 0.3))
            ],
        },
    }


def town_on_the_globe(**auction):
    """Three islands in a row. Each network has too little spectrum for its traffic."""
    lons = {"West": 2.0, "=Middle": 2.02, "East": 2.04}
    held = [{"carrier_mhz": 800, "mhz": 5}]
    networks = [
        {"name": name, "sites": {"lon": sites, "lat": [48] * len(sites)}, "holdings": held}
        for name, sites in (("Orange", [2.0, 2.02, 2.04]), ("-Rival", [2.001, 2.039]))
    ]
    return {
        "rounds": 4,
        "start_hour": 18,
        "currency": "EUR",
        "geography": {"islands": [{"name": n, "lon": lon, "lat": 48} for n, lon in lons.items()]},
        "population": {"people": 9000, "samples": 16},
        "auction": {"bands": 3, "band_khz": 10_000, "nr": networks, **auction},
    }


def stored(scenario, folder, **options):
    bandmarket.run(scenario, runtime="local", out=folder, **options)
    return folder


def report_of(folder):
    return report_on(folder_at(folder))


def blocks(report, kind):
    return [block for s in report.sections for block in s.blocks if block.kind == kind]


def titled(report, title, section=None):
    own = (b for s in report.sections if section in (None, s.title) for b in s.blocks)
    [found] = [block for block in own if getattr(block, "title", "") == title]
    return found


def prose(report):
    return " ".join([report.headline, report.lead, *(b.text for b in blocks(report, "text"))])


def traces(chart):
    return chart.figure["data"]


def column(table, header):
    """By the first cell of each row."""
    return {row[0]: row[list(table.headers).index(header)] for row in table.rows}


def amount(text):
    return float(text.split()[0].replace(",", "").rstrip("%"))


def frames(content):
    """A map's units by frame, place and holder."""
    codes = np.frombuffer(base64.b64decode(content["codes"]), "<u2")
    return content["step"] * codes.reshape(-1, len(content["places"]), len(content["holders"]))


def layer(content, name):
    """By frame and place; the last frame is the whole run."""
    [found] = [own for own in content["layers"] if own["name"] == name]
    values = np.frombuffer(base64.b64decode(found["values"]), "<f4")
    return values.reshape(-1, len(content["places"]))


def rows_of(folder, table):
    return bandmarket.open_run(folder).table(table).to_pylist()
