"""Turns a request on the control socket into a command to the outputs."""

from edge.node.control import protocol
from edge.warning.policy import commands


def to_command(
    request: protocol.Drill | protocol.Silence | protocol.Reset | protocol.Bypass,
) -> commands.Command:
    by = request.by
    match request:
        case protocol.Drill(duration_s=None):
            return commands.Drill(by=by)
        case protocol.Drill(duration_s=seconds):
            return commands.Drill(by=by, duration_s=seconds) if seconds else commands.EndDrill(by=by)
        case protocol.Silence():
            return commands.Silence(by=by)
        case protocol.Reset(latch=latch):
            return commands.Reset(by=by, latch=latch)
        case protocol.Bypass(output=output, duration_s=seconds):
            if seconds:
                return commands.Bypass(by=by, output=output, duration_s=seconds)
            return commands.EndBypass(by=by, output=output)
