"""Searching a store."""

import sqlite3
from contextlib import closing
from unittest.mock import Mock

import pytest

from rtlab.errors import UserError
from rtlab.tracking.run import tracked


def insert(store, table, rows):
    """Through MLflow's client, thousands of rows would take a minute."""
    columns = ", ".join(rows[0])
    values = ", ".join(f":{column}" for column in rows[0])
    with closing(sqlite3.connect(store.database)) as connection, connection:
        connection.executemany(f"INSERT INTO {table} ({columns}) VALUES ({values})", rows)


def finished_run(number, experiment_id):
    return {
        "run_uuid": f"{number:032}",
        "name": "job",
        "user_id": "me",
        "status": "FINISHED",
        "lifecycle_stage": "active",
        "experiment_id": experiment_id,
        "start_time": number,
        "end_time": 100_000 - number,
    }


@pytest.mark.slow
def test_a_search_finds_all_runs_of_a_large_sweep(new_store):
    store = new_store()
    insert(store, "runs", [finished_run(number, store.experiment_id) for number in range(5100)])
    assert [run.info.start_time for run in store.search({})] == list(range(5100))[::-1]
    assert store.last_finished({}).info.start_time == 0


def test_a_search_reaches_the_oldest_of_many_experiments(new_store):
    store = new_store()
    insert(store, "runs", [finished_run(1, store.experiment_id)])
    later = {"lifecycle_stage": "active", "creation_time": 2**62, "last_update_time": 2**62}
    insert(store, "experiments", [later | {"name": f"e{number}"} for number in range(1100)])
    assert len(store.search({})) == 1
    assert len(store.search({}, anywhere=True)) == 1


def errors_with_a_password():
    """So long that they are cut: before the password, inside it or after it."""
    for length in range(150, 300, 5):
        yield OSError(f"{'x' * length} postgresql://ann:secret-of-the-lab@db/runs")


def test_a_failing_store_shows_no_part_of_a_password(new_store):
    store = new_store()
    for error in errors_with_a_password():
        with pytest.raises(UserError, match="xxx") as refusal, store.reaching():
            raise error
        assert "secret" not in str(refusal.value)


def test_a_failing_run_shows_no_part_of_a_password(new_store, monkeypatch, capsys):
    store = new_store()
    with tracked(store, "job", "train") as run:
        for error in errors_with_a_password():
            monkeypatch.setattr(store.client, "log_batch", Mock(side_effect=error))
            run.is_whole = True
            run.describe(tags={"a": "b"})
    printed = "".join(capsys.readouterr())
    assert "ann:***@" in printed
    assert "secret" not in printed
