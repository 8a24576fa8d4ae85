"""The report's tables: what happened when, the prediction beside the outcome, and the engineers' measures."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta, tzinfo
from html import escape
from itertools import groupby

from edge.seismology import engineering
from edge.web.report.motion import Motion
from edge.web.report.story import Story
from edge.web.report.wording import Wording, clip

_TIMELINE_ROWS = 9


def timeline(story: Story, zone: tzinfo | None, say: Wording) -> str:
    """With no `zone`, the clock is unknown and only seconds are shown."""
    entries = sorted(_entries(story, say), key=lambda entry: entry[0])
    rows = [(_clock(time, zone), f"{say.fixed(story.seconds(time), 1)} s", what) for time, what in entries]
    if len(rows) > _TIMELINE_ROWS:
        rows[_TIMELINE_ROWS - 1 :] = [("", "", say("more", count=str(len(rows) - _TIMELINE_ROWS + 1)))]
    return _table("timeline", (), rows)


def _clock(time: datetime, zone: tzinfo | None) -> str:
    return f"{time.astimezone(zone):%H:%M:%S}" if zone else ""


def _entries(story: Story, say: Wording) -> Iterable[tuple[datetime, str]]:
    for number, pick in enumerate(story.picks):
        yield pick.onset, say("did_pick_again" if number else "did_pick")
    if story.alarm:
        yield story.alarm.time, say(f"did_alarm_{story.alarm.basis}")
    for (time, on, shadow), together in groupby(story.relays, lambda r: (r.time, r.on, r.shadow)):
        names = clip(", ".join(relay.name for relay in together), 80)
        yield time, say(f"{'would' if shadow else 'did'}_{'on' if on else 'off'}", names=names)
    if story.damaging_at:
        yield story.damaging_at, say("did_damage")
    if (
        story.summary
        and story.alarm
        and story.summary.lead_to_peak_s
        and story.summary.event == story.alarm.event
    ):
        yield story.alarm.time + timedelta(seconds=story.summary.lead_to_peak_s), say("did_peak")
    if story.summary:
        yield story.end, say("did_end")
    elif story.dismissed:
        yield story.dismissed.time, say("did_dismiss", reason=clip(story.dismissed.reason, 40))


def comparison(story: Story, say: Wording) -> str:
    forecast, observed = story.forecast, story.observed
    if observed is None:
        return ""
    rows = []
    for key, unit in (("pgv_cm_s", "cm/s"), ("pga_cm_s2", "cm/s²"), ("housner_cm", "cm"), ("intensity", "")):
        values = getattr(forecast, key, None), getattr(observed, key)
        shown = ["–" if v is None else f"{say.number(v)} {unit}" if unit else say.fixed(v, 1) for v in values]
        rows.append((say(key), *shown))
    when = say("at_alarm" if story.alarm else "at_three_seconds")
    return _table("figures", ("", when, say("measured")), rows)


def measures(motion: Motion, say: Wording) -> str:
    accel, rate_hz = motion.accel_cm_s2, motion.rate_hz
    cav, standardised, arias = (
        say.number(measure(accel[:, 1:], rate_hz).max())
        for measure in (engineering.cav_cm_s, engineering.standardised_cav_cm_s, engineering.arias_m_s)
    )
    jma, jma_class = engineering.jma_reported(engineering.jma_intensity(accel, rate_hz))
    first_s, last_s = motion.significant_s
    rows = [
        (say("cav"), f"{cav} ({standardised}) cm/s"),
        (say("arias"), f"{arias} m/s"),
        (say("jma"), say("jma_value", value=say.fixed(jma, 1), jma_class=jma_class)),
        (say("duration"), f"{say.fixed(last_s - first_s, 1)} s"),
    ]
    return _table("figures", (), rows)


def _table(style: str, heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row(cells, "td") for cells in rows)
    return f'<table class="{style}">{row(heading, "th") if heading else ""}{body}</table>'
