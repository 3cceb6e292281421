"""In the guest: the state of the station's database, as JSON."""

import json
import sqlite3

db = sqlite3.connect("file:/var/lib/sunpost/station.db?mode=ro", uri=True)
records = db.execute(
    "SELECT boot, eras.id, trust, start, start - utc_offset, seconds, json_extract(channels, '$.ghi[4]') "
    "FROM records JOIN eras ON eras.id = abs(era) ORDER BY records.id"
)
print(
    json.dumps({"records": records.fetchall(), "integrity": db.execute("PRAGMA integrity_check").fetchall()})
)
