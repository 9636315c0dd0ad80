"""The unit's link to the office: records, heartbeats and footage."""
