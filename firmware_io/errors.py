"""How a device fails."""


class DeviceError(Exception):
    """A device is absent or misbehaves. One line: what was expected, what was seen and what to check."""
