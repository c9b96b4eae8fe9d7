"""`plot` gives the chart that the words mean, or else says which there are."""

import pytest

import bandmarket
from bandmarket import InputError

SHORT = {"overrides": {"start_hour": 10, "rounds": 4}, "runtime": "local"}


def title(result, words):
    return result.plot(words).layout.title.text


@pytest.fixture(scope="module")
def city():
    return bandmarket.run("city", **SHORT)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("blocking", "Leasing: blocking against target"),
        ("auction blocking", "Island auction: terminals not served"),
        ("gain", "The auction against a static allocation"),
        ("gain_over_static", "The auction against a static allocation"),
        ("Prices", "Island auction: price of a band"),
        ("revenue", "Island auction: welfare and payments"),
        ("leasing welfare", "Leasing: welfare and payments"),
    ],
)
def test_words_find_their_chart(city, words, expected):
    assert title(city, words) == expected


def test_a_chart_of_one_markets_money_names_that_market(city):
    figure = city.plot("welfare")
    assert figure.layout.title.text == "Island auction: welfare and payments"
    assert sum(figure.data[0].y) == pytest.approx(city.markets["auction"]["welfare"], rel=1e-3)


def test_part_of_a_word_finds_nothing_and_every_title_is_listed(city):
    with pytest.raises(InputError, match="no chart has 'lock'") as refusal:
        city.plot("lock")
    assert str(refusal.value).split("\n  ")[1:] == list(city.charts())


def test_a_swept_setting_is_not_taken_for_the_figure():
    swept = bandmarket.sweep("two-islands", {"auction.reserve_price": [0, 1]}, seeds=1, **SHORT)
    assert title(swept, "price") == "Price against auction.reserve_price"
    assert title(swept, "revenue price") == "Revenue against auction.reserve_price"


def test_a_comparisons_charts_are_found_by_the_names_in_its_table():
    answer = bandmarket.compare("two-islands", {"auction.bands": 1}, seeds=2, **SHORT)
    assert title(answer, "welfare") == "Value to the agents"
    assert title(answer, "revenue") == "Paid by buyers"
