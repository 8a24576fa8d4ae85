"""The `primawave` command: one module a subcommand."""
