"""The store's tables. A released migration is never changed: add another."""

APPLICATION_ID = int.from_bytes(b"SWst")

MIGRATIONS = (
    """
    -- Each season keeps the site file it was last run with.
    CREATE TABLE seasons (
        site TEXT NOT NULL, first TEXT NOT NULL, last TEXT NOT NULL,
        path TEXT NOT NULL, text TEXT NOT NULL,
        PRIMARY KEY (site, first)
    );
    -- The unit is '' for what was entered at the office.
    CREATE TABLE sources (
        id INTEGER PRIMARY KEY, site TEXT NOT NULL, unit TEXT NOT NULL, name TEXT NOT NULL,
        UNIQUE (site, unit, name)
    );
    CREATE TABLE records (
        seq INTEGER PRIMARY KEY,
        id BLOB NOT NULL UNIQUE,
        source INTEGER NOT NULL REFERENCES sources,
        kind TEXT NOT NULL,
        time_us INTEGER NOT NULL,
        body TEXT NOT NULL,
        only_imported INTEGER NOT NULL,
        withdrawn INTEGER NOT NULL DEFAULT 0
    );
    CREATE INDEX records_in_time ON records (source, kind, time_us) WHERE NOT withdrawn;
    CREATE TABLE imports (
        id INTEGER PRIMARY KEY, site TEXT NOT NULL, name TEXT NOT NULL,
        who TEXT NOT NULL, time_us INTEGER NOT NULL,
        records INTEGER NOT NULL DEFAULT 0, added INTEGER NOT NULL DEFAULT 0,
        withdrawn_by TEXT, withdrawn_us INTEGER
    );
    CREATE TABLE imported (
        record INTEGER NOT NULL REFERENCES records, import INTEGER NOT NULL REFERENCES imports,
        PRIMARY KEY (import, record)
    ) WITHOUT ROWID;
    -- A mark that changes with each UTC day's records, so that sums of other days can be kept.
    CREATE TABLE activity (
        site TEXT NOT NULL, kind TEXT NOT NULL, day INTEGER NOT NULL, mark INTEGER NOT NULL,
        PRIMARY KEY (site, kind, day)
    ) WITHOUT ROWID;
    CREATE TABLE set_aside (
        digest BLOB PRIMARY KEY, site TEXT NOT NULL, unit TEXT NOT NULL,
        time_us INTEGER NOT NULL, reason TEXT NOT NULL, content BLOB NOT NULL
    );
    -- Small JSON values that are replaced, not added to: a unit's last status, a column mapping.
    CREATE TABLE state (
        topic TEXT NOT NULL, site TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL,
        PRIMARY KEY (topic, site, key)
    ) WITHOUT ROWID;
    """,
    """
    -- Each change to a season's site file. `earlier` is NULL where the season was first made.
    CREATE TABLE settings_history (
        id INTEGER PRIMARY KEY, site TEXT NOT NULL, first TEXT NOT NULL, last TEXT NOT NULL,
        who TEXT NOT NULL, how TEXT NOT NULL, time_us INTEGER NOT NULL,
        earlier TEXT, later TEXT NOT NULL
    );
    """,
)
