"""Webhooks, commands and CAP files: things done once for each message that matters to people."""

from collections.abc import Sequence

from edge.links.link import Link, Site
from edge.links.settings import CapSettings, CommandSettings, WebhookSettings


def open_hooks(
    site: Site,
    webhooks: Sequence[WebhookSettings],
    commands: Sequence[CommandSettings],
    cap: CapSettings | None,
) -> list[Link]:
    """Imports only what the configuration names."""
    links: list[Link] = []
    if webhooks:
        from edge.links.hooks.webhook import Webhook

        links += [Webhook(settings, site, cap or CapSettings(), n) for n, settings in enumerate(webhooks, 1)]
    if commands:
        from edge.links.hooks.command import CommandHook

        links += [CommandHook(settings, site, n) for n, settings in enumerate(commands, 1)]
    if cap and cap.directory:
        from edge.links.hooks.cap_files import CapFiles

        links.append(CapFiles(cap, cap.directory, site))
    return links
