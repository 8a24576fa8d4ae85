"""Which outputs are on, and why: messages, commands and time in, messages out."""
