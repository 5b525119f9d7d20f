"""What several tests need to read an export back."""

from datetime import datetime

import ladybug


def without_zones(rows, **fields):
    """The rows in order, with each time's zone removed and any other `fields` of it replaced."""

    def plain(value):
        return value.replace(tzinfo=None, **fields) if isinstance(value, datetime) else value

    return sorted(tuple(map(plain, row)) for row in rows)


def load_into_ladybug(folder, monkeypatch):
    """Runs a `ladybug` export's statements. Returns a function from a query to its rows."""
    monkeypatch.chdir(folder)
    database = ladybug.Database(":memory:", buffer_pool_size=2**28, max_db_size=2**30)
    connection = ladybug.Connection(database)
    with open("load.cypher", encoding="utf-8") as statements:
        for statement in statements:
            connection.execute(statement)
    return lambda query: connection.execute(query).get_all()
