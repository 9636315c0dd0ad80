"""What the pages offer for the files that `ingest.instruments.files` reads."""

from ingest.sheets.kind import Column, UploadKind

DOWNLOAD = UploadKind("download", "Receiver or counter download", "", (), form_rows=0)
TAGS = UploadKind(
    "tags",
    "Tag list",
    "A row for each fish, with its PIT tag, or its radio tag's code and frequency or channel. A"
    " later row for a tag replaces the earlier one.",
    (
        Column("tag", "Name"),
        Column("pit_tag", "PIT tag"),
        Column("frequency", "Frequency (MHz)", entry="number", carried=True),
        Column("channel", "Or channel", entry="number", carried=True),
        Column("code", "Radio code", entry="number"),
        Column("release_date", "Released on", True, "date", carried=True),
        Column("release_time", "At", entry="time"),
        Column("origin", "Origin", choices=("wild", "hatchery", "unknown")),
        Column("purpose", "Purpose", choices=("fish", "beacon", "test")),
    ),
    form_rows=8,
)
POSITIONS = UploadKind(
    "positions",
    "Mobile tracking",
    "Where a tag was found from a boat, a road or the air.",
    (
        Column("date", "Date", True, "date", carried=True),
        Column("time", "Time", entry="time"),
        Column("tag", "Tag", True),
        Column("river_km", "River km", entry="number"),
        Column("tributary", "Or tributary"),
    ),
    form_rows=8,
)
