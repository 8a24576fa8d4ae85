"""Scores a profile, and the published rules, on a folder of records."""
