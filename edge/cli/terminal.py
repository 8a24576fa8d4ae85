"""Prints lines that may hold text from users' files."""

import sys


def printable(line: str) -> str:
    """Without control characters, which could break the line or steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in line)


def complain(line: object) -> None:
    """A line on standard error, in its place among those on standard output."""
    sys.stdout.flush()
    print("primawave:", printable(str(line)), file=sys.stderr)
