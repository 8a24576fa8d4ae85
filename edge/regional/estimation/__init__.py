"""The regional estimators: messages and time in, messages out. No I/O and no clock."""
