"""From the samples of a contact to deliberate presses."""

DEBOUNCE_S = 0.04
STUCK_AFTER_S = 10.0


class Button:
    """A press counts only if the contact was seen at rest before it, so one that is stuck does nothing.

    With `hold_s`, it must also last that long and then end, which a contact that has just shorted never does.
    """

    def __init__(self, *, hold_s: float | None = None, stuck_after_s: float = STUCK_AFTER_S) -> None:
        self.stuck = False
        self._hold_s = hold_s
        self._stuck_after_s = stuck_after_s
        self._raw: bool | None = None
        self._raw_since_s = 0.0
        self._pressed: bool | None = None
        self._pressed_at_s: float | None = None

    def sample(self, pressed: bool, now_s: float) -> bool:
        """True once for each press."""
        if pressed != self._raw:
            self._raw, self._raw_since_s = pressed, now_s
        steady_s = now_s - self._raw_since_s
        if pressed and steady_s >= self._stuck_after_s:
            self.stuck = True
        if steady_s < DEBOUNCE_S or pressed == self._pressed:
            return False
        was, self._pressed = self._pressed, pressed
        if pressed:
            self._pressed_at_s = None if was is None else self._raw_since_s
            return self._hold_s is None and was is not None
        self.stuck = False
        if self._hold_s is None or self._pressed_at_s is None:
            return False
        return self._hold_s <= self._raw_since_s - self._pressed_at_s < self._stuck_after_s
