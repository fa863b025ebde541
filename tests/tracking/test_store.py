"""Searching a store."""

import sqlite3
from contextlib import closing

import pytest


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
