"""Asks an installer what the flags have not said. With nobody to ask, it takes each default."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from edge.errors import InputError

T = TypeVar("T")


class Interview:
    def __init__(self, *, interactive: bool) -> None:
        self.interactive = interactive

    def ask(self, question: str, default: str, read: Callable[[str], T]) -> T:
        """Asks again until `read` accepts the answer."""
        while self.interactive:
            try:
                return read(input(f"{question}{f' [{default}]' if default else ''}: ").strip() or default)
            except EOFError:
                raise InputError("the questions were not finished, so nothing was written") from None
            except ValueError as error:
                print(f"  {error}")
        return read(default)

    def choose(self, question: str, choices: Sequence[str], default: str) -> str:
        def read(answer: str) -> str:
            if answer.lower() not in choices:
                raise ValueError(f"answer {' or '.join(choices)}")
            return answer.lower()

        return self.ask(f"{question} ({', '.join(choices)})", default, read)


def read_floor(text: str) -> int | None:
    if text and not re.fullmatch(r"-?\d{1,2}", text):
        raise ValueError("give a number: 0 for the ground floor, -1 for a basement")
    return int(text) if text else None


def read_position(text: str) -> tuple[float, float] | None:
    number = r"([-+]?\d+(?:[.,]\d+)?)"
    match = re.fullmatch(rf"{number}(?:\s*;\s*|,?\s+){number}", text.strip())
    match = match or re.fullmatch(r"([-+]?[\d.]+),([-+]?[\d.]+)", text.strip())
    if match:
        latitude, longitude = (float(part.replace(",", ".")) for part in match.groups())
        if abs(latitude) <= 90 and abs(longitude) <= 180:
            return latitude, longitude
    if text:
        raise _AnswerError(f"expected degrees north and east, such as 40.85,14.27, not {text!r}")
    return None


def read_broker(text: str) -> dict[str, Any] | None:
    if match := re.fullmatch(r"([\w.-]+)(?::(\d{1,5}))?", text.strip()):
        return {"host": match[1], "port": int(match[2] or 1883)}
    if text:
        raise _AnswerError(f"expected a host, or a host and a port such as 127.0.0.1:1883, not {text!r}")
    return None


class _AnswerError(argparse.ArgumentTypeError, ValueError):
    """Shown as it is, whether it comes of a flag or of a question."""
