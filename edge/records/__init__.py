"""Readers of record files: `find.find_records` turns paths into `record.Record`s."""
