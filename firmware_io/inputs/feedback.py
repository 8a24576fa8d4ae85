"""Whether a relay does as it is told, from a contact that moves with it."""

from firmware_io.relays.settings import Output


class Feedback:
    """A failure stands until the relay is seen to reach the state that it failed to reach.

    A welded contact agrees with every command but one, so agreement in the other state proves nothing.
    """

    def __init__(self, output: Output) -> None:
        self._closed_when_energised = output.feedback_closed_when == "energised"
        self._delay_s = output.feedback_delay_s
        self._energised: bool | None = None
        self._agreed_at_s = 0.0
        self._failed: set[bool] = set()

    def sample(self, energised: bool, closed: bool, now_s: float) -> None:
        agrees = closed == (energised == self._closed_when_energised)
        if agrees or energised != self._energised:
            self._energised, self._agreed_at_s = energised, now_s
        if agrees:
            self._failed.discard(energised)
        elif now_s - self._agreed_at_s >= self._delay_s:
            self._failed.add(energised)

    @property
    def fault(self) -> str | None:
        if False in self._failed:
            return "the relay did not release: its contact may be welded, or its feedback wire faulty"
        if True in self._failed:
            return "the relay did not pull in: check its supply, its coil and its feedback wire"
        return None
