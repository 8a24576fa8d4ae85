"""The status page, served by a process of its own."""
