"""The store of a sweep's finished points. Each is one transaction, so a kill or a full disk loses at most one."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gridsim.errors import DesignError
from gridsim.studies.sweeps.worker import Row

STORE_VERSION = 1
STORE_NAME = "points.sqlite"
OF_CAUSE = "cause "


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def get(self, key: str) -> Row | None:
        for (text,) in self._connection.execute("SELECT row FROM points WHERE key = ?", (key,)).fetchall():
            return dict(json.loads(text))
        return None

    def put(self, key: str, row: Row) -> None:
        self._connection.execute("INSERT OR REPLACE INTO points VALUES (?, ?)", (key, json.dumps(row)))

    def __len__(self) -> int:
        """The solves that only explain a distribution do not count."""
        return int(
            self._connection.execute("SELECT count(*) FROM points WHERE key NOT LIKE ?", (f"{OF_CAUSE}%",)).fetchone()[
                0
            ]
        )


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Open the folder's store. It stays locked while it is open, so two sweeps cannot share a folder."""
    path, connection = folder / STORE_NAME, None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        connection = sqlite3.connect(path, timeout=3, isolation_level=None)
        connection.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
        if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > STORE_VERSION:
            raise DesignError(
                f"the store has version {version}, but this gridsim reads version {STORE_VERSION}", file=str(path)
            )
        connection.executescript(
            "BEGIN; CREATE TABLE IF NOT EXISTS points (key TEXT PRIMARY KEY, row TEXT NOT NULL); "
            f"PRAGMA user_version = {STORE_VERSION}; COMMIT;"
        )
        yield Store(connection)
    except sqlite3.Error as error:
        if "locked" in str(error):
            raise DesignError("the folder is in use by another sweep", file=str(folder)) from None
        if "malformed" in str(error) or "not a database" in str(error):
            reason = "the store is damaged; move it away to solve all points again"
            raise DesignError(reason, file=str(path)) from None
        advice = "the finished points are kept, and the same command resumes the sweep"
        raise DesignError(f"the store cannot be written: {error}; {advice}", file=str(path)) from None
    except OSError as error:
        raise DesignError(f"the folder cannot be written: {error.strerror or error}", file=str(folder)) from None
    finally:
        if connection is not None:
            connection.close()
