from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from bandmarket.common.errors import InputError
from bandmarket.readers.traffic import TrafficOptions, read_traffic

TIMES = [datetime(2024, 3, 12, 22) + timedelta(hours=hour) for hour in range(16)]
NORTH = [1.5 + hour for hour in range(16)]
SOUTH = [40.25 - hour for hour in range(16)]


def table(header, *rows):
    """A file whose rows fill each template with t(ime), u(nix time), n(orth) and s(outh)."""
    lines = [
        row.format(t=t, u=int(t.replace(tzinfo=UTC).timestamp()), n=n, s=s, i=i)
        for row in rows
        for i, (t, n, s) in enumerate(zip(TIMES, NORTH, SOUTH, strict=True))
    ]
    return "\n".join([header, *lines]) + "\n"


def assert_clean(traffic, names=("north", "south")):
    assert traffic.names == names
    assert traffic.values.tolist() == [NORTH, SOUTH]
    assert (traffic.start_date, traffic.start_minute, traffic.step_minutes) == (
        "2024-03-12",
        1320,
        60,
    )


@pytest.mark.parametrize(
    "spelling",
    [
        "{t}",
        "{t:%Y-%m-%dT%H:%M:%S.000Z}",
        "{t:%Y-%m-%dT%H:%M}+02:00",
        "{t:%Y-%m-%d %H:%M}-05:00",
        "{t:%Y/%m/%d %H:%M} UTC",
        "{t:%d/%m/%Y %H:%M}",
        "{t.month}/{t.day}/{t:%y %I:%M %p}",
        "{t:%d.%m.%Y %H.%M}",
        "{t:%d-%b-%y %Hh%M}",
        '"{t:%a, %d %b %Y %H:%M:%S} +0100"',
        '"{t:%B %d, %Y %I %p}"',
        "{t:%a %b %d %H:%M:%S CET %Y}",
        "{t.day}. März 2024 {t:%H:%M}",
        "{t:%H:%M %d/%m/%Y}",
        "{t:%Y%m%d%H}",
        "{t:%Y%m%dT%H%M%S}",
        "{u}",
        "{u}000",
    ],
)
def test_each_spelling_of_time(write, spelling):
    assert_clean(read_traffic(write(table("time,north,south", spelling + ",{n},{s}"))))


LONG = table("cell,time,traffic", "north,{t},{n}", "south,{t},{s}")
LAYOUTS = {
    "long": LONG,
    "long, repeated": LONG + LONG,
    "long, other headings": table("when,where,Mbit/s", "{t},north,{n}", "{t},south,{s}"),
    "long, more figures": table(
        "square_id,time,time_interval,internet_traffic,sms_all,time_display",
        "north,{t},{u}000,{n},7,{t}",
        "south,{t},{u}000,{s},7,{t}",
    ),
    "index and total": table("Load by hour\n\n,time,north,south,Total", "{i},{t},{n},{s},99"),
    "decimal commas": table("Zeit;north;south", "{t};{n};{s}").replace(".", ","),
    "date and time": table("Date,Time,north,south", "{t:%d/%m/%Y},{t:%H:%M},{n},{s}"),
    "date and hour": table("date,hour,north,south", "{t:%Y-%m-%d},{t.hour},{n},{s}"),
    "weekday": table("day,time,north,south", "{t:%A},{t},{n},{s}"),
    "parts": table("year,month,day,hour,north,south", "{t:%Y,%m,%d,%H},{n},{s}"),
    "times across": "\n".join(
        ",".join(map(str, row)) for row in [["cell", *TIMES], ["north", *NORTH], ["south", *SOUTH]]
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout(write, layout):
    assert_clean(read_traffic(write(LAYOUTS[layout])))


def test_series_may_be_named_by_numbers(write):
    assert_clean(read_traffic(write(table("when,41,42", "{t},{n},{s}"))), ("41", "42"))


def test_a_workbook_with_dates_or_day_numbers(workbook):
    days = [(time - datetime(1899, 12, 30)) / timedelta(days=1) for time in TIMES]
    for times in (TIMES, days):
        rows = [["time", "north", "south"], *zip(times, NORTH, SOUTH, strict=True)]
        assert_clean(read_traffic(workbook(Load=rows)))


@pytest.mark.parametrize(
    "text",
    ["hour,load\n7,2\n6,1\n", "time,load\n06:00-07:00,1\n07:00-08:00,2\n", "6 am,1\n7 am,2\n"],
)
def test_times_of_day_alone(write, text):
    traffic = read_traffic(write(text))
    assert (traffic.start_date, traffic.start_minute, traffic.step_minutes) == (None, 360, 60)
    assert traffic.values.tolist() == [[1, 2]]


def test_day_and_month_are_not_guessed(write):
    path = write("time,load\n01/02/2024 23:00,1\n01/02/2024 24:00,2\n")
    with pytest.raises(InputError, match=r"row 2.*ambiguous.*--date-order"):
        read_traffic(path)
    assert read_traffic(path, TrafficOptions(date_order="day-first")).start_date == "2024-02-01"
    assert read_traffic(path, TrafficOptions(date_order="month-first")).start_date == "2024-01-02"


@pytest.mark.parametrize(
    ("spelling", "utc", "start_hour"),
    [
        ("{u}", False, 23),
        ("{t}Z", False, 23),
        ("{t}+03:00", False, 20),
        ("{t}", True, 23),
        ("{t}", False, 22),
    ],
)
def test_times_move_to_the_local_clock(write, spelling, utc, start_hour):
    path = write(table("time,load", spelling + ",{n}"))
    traffic = read_traffic(path, TrafficOptions(time_zone="Europe/Rome", utc=utc))
    assert traffic.start_minute == 60 * start_hour


def test_the_hour_that_comes_twice_is_averaged(write):
    text = "time,load\n" + "".join(f"2024-10-27T0{hour}:00Z,{2 * hour + 2}\n" for hour in range(3))
    traffic = read_traffic(write(text), TrafficOptions(time_zone="Europe/Rome"))
    assert (traffic.start_minute, traffic.values.tolist()) == (120, [[3, 6]])


def test_short_gaps_are_bridged_and_long_ones_follow_other_days(write):
    day = [float((hour - 12) ** 2) for hour in range(24)]
    missing = {3, *range(30, 42)}
    rows = [f"{hour},{day[hour % 24]}" for hour in range(72) if hour not in missing]
    traffic = read_traffic(write("\n".join(["hour,load", *rows])))
    expected = day * 3
    expected[3] = (day[2] + day[4]) / 2
    assert traffic.values.tolist() == [expected]
    assert traffic.notes == ("filled 13 missing readings of 72",)


def test_a_logger_that_drifts_by_seconds(write):
    traffic = read_traffic(write("time,load\n09:59:58,1\n10:15:03,2\n10:30:01,3\n10:44:59,4\n"))
    assert (traffic.start_minute, traffic.step_minutes) == (600, 15)
    assert traffic.values.tolist() == [[1, 2, 3, 4]]


def test_series_can_be_kept(write):
    assert read_traffic(write(LONG), TrafficOptions(series=["south"])).values.tolist() == [SOUTH]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,load\n2024-03-13T10:00Z,1\n2024-03-13T16:00+05:00,2", {}, "row 3.*--time-zone"),
        (LONG + "north,soon,1", {}, "row 34, time: 'soon' is not a time"),
        (LONG + "north,2024-02-30 00:00,1", {}, "row 34.*no date"),
        (LONG + "north,2042-03-13 14:00,1", {}, "row 34: the times jump"),
        (LONG + "north,2024-03-13 14:00,-1", {}, "row 34.*cannot be traffic"),
        (LONG + "north,2024-03-13 14:00,lots", {}, "row 34.*not a number"),
        (table("time,load", "{t},{n}", "{t},{s}"), {}, "same times.*--series-column"),
        (table("cell,time,up,down", "a,{t},1,2", "b,{t},3,4"), {}, "up, down.*--value-column"),
        (table("time,load", "{i},{n}"), {}, "no unit"),
        (table("time,load", "{t},0"), {}, "no reading is above zero"),
        ("time,load\n13/01/2024,1\n01/14/2024,2\n", {}, "row 3.*read day-first"),
        ("time,load\n10:00,1\n", {}, "two times"),
        ("a,b\n1,2\n", {}, "--time-column"),
        (LONG, {"series": ["nort"]}, "did you mean 'north'"),
        (LONG, {"time_zone": "Europe/Roma"}, "did you mean 'Europe/Rome'"),
    ],
    ids=lambda value: repr(value)[-25:],
)
def test_what_cannot_be_told_is_refused(write, text, options, message):
    with pytest.raises(InputError, match=message):
        read_traffic(write(text), TrafficOptions(**options))


def test_published_traffic(public_data):
    milan = read_traffic(
        public_data / "milan-traffic.csv", TrafficOptions(time_zone="Europe/Rome", utc=True)
    )
    assert (milan.values.shape, milan.step_minutes, milan.start_minute) == ((4, 168), 60, 0)
    assert milan.columns["traffic"] == "internet_traffic"
    lte = read_traffic(public_data / "lte-cell-traffic.csv")
    assert (lte.values.shape, lte.start_date) == ((1, 358 * 24), "2017-10-23")
    assert np.isfinite(lte.values).all()
