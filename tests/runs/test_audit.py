"""Each of the audit's checks can fail."""

import pytest

import bandmarket
from bandmarket.results.batch import Batch
from bandmarket.results.folders import folder_at
from bandmarket.results.stored import Archive
from bandmarket.results.writer import Writer


@pytest.mark.parametrize(
    "name",
    [
        "tables/awards/00000001.parquet",
        "commits/00000001.json",
        "checkpoint.msgpack",
        "manifest.json",
    ],
)
@pytest.mark.parametrize("harm", ["delete", "truncate", "append"])
def test_a_missing_or_changed_file_is_named(cli, city, name, harm):
    content = (city / name).read_bytes()
    (city / name).unlink()
    if harm != "delete":
        (city / name).write_bytes(content[:40] if harm == "truncate" else content + b" ")
    result = cli("audit", city, "--json")
    assert (result.status, result.json["ok"]) == (1, False)
    assert name in result.json["violations"][0]


def test_a_stray_part_and_a_false_summary_are_found(city):
    summary = (city / "summary.json").read_text()
    (city / "summary.json").write_text(summary.replace('"revenue": ', '"revenue": 1', 1))
    assert bandmarket.audit(city).violations == [
        "summary.json: revenue does not follow from the tables"
    ]
    (city / "tables/bids/more.parquet").write_bytes(b"")
    assert bandmarket.audit(city).violations == ["tables/bids/more.parquet belongs to no commit"]


def forge(city, table, column, change):
    """Write the run again with one column changed, and every hash in order."""
    archive = Archive(folder_at(city))
    batches, end = list(archive.batches()), archive.head.checkpoint
    writer = Writer(folder_at(city), archive.plan)
    writer.begin()
    for rounds, tables in batches:
        if table:
            tables[table][column] = change(tables[table][column])
        writer.commit(Batch(rounds, tables, end, {}))


def test_forging_alone_leaves_no_trace(city):
    forge(city, None, None, None)
    assert bandmarket.audit(city).violations == []


@pytest.mark.parametrize(
    ("table", "column", "change", "found"),
    [
        ("charges", "charge_micro", lambda paid: paid + 1, "out of balance"),
        ("charges", "charge_micro", lambda paid: 2 * paid, "charges do not follow"),
        ("awards", "charge_micro", lambda paid: paid + 10**12, "Office in I1 is charged more"),
        ("awards", "charge_micro", lambda paid: paid // 2, "awards do not follow"),
        ("awards", "bands", lambda bands: 0 * bands, "twice"),
        ("awards", "bands", lambda bands: bands + 50, "does not exist"),
        ("bids", "bids", lambda bids: 2 * bids, "awards do not follow"),
        ("bids", "bids", lambda bids: -bids, "negative"),
        ("bids", "round", lambda rounds: rounds + 1, "out of place"),
        ("service", "served", lambda served: served + 1000, "more terminals than it had"),
        ("offers", "available", lambda channels: 0 * channels, "leasing: "),
        ("demands", "budget", lambda budgets: 0 * budgets, "budget"),
    ],
)
def test_a_forged_table_is_found_out(city, table, column, change, found):
    forge(city, table, column, change)
    assert found in "\n".join(bandmarket.audit(city).violations)


def test_a_folder_that_is_no_run_is_bad_input(cli, tmp_path):
    result = cli("audit", tmp_path)
    assert (result.status, "not a run directory" in result.err) == (2, True)
