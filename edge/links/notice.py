"""A message as a title and a sentence or two for people, in English or Italian."""

from typing import NamedTuple

from edge.links.link import Site
from edge.links.settings import Language
from edge.messages.base import Message
from edge.messages.health import Status
from edge.messages.onsite import Alarm, Dismissed, Summary
from edge.messages.outputs import Relay

WORDS: dict[Language, dict[str, str]] = {
    "en": {
        "earthquake": "Earthquake",
        "instruction": "Drop, cover, hold on.",
        "expected": "Strong shaking is expected.",
        "measured": "Strong shaking has begun.",
        "drill": "Drill",
        "drill-text": "This is a drill.",
        "test": "Test",
        "test-text": "This is a test.",
        "pick": "Ground motion detected",
        "dismissed": "No earthquake",
        "summary": "Shaking has ended",
        "observed": "Intensity {intensity}, peak velocity {pgv} cm/s.",
        "lead": "The alarm gave {seconds} s of warning.",
        "on": "Output {name} is on",
        "off": "Output {name} is off",
        "armed": "Ready to warn",
        "degraded": "Ready to warn, but needs attention",
        "fault": "Cannot warn",
    },
    "it": {
        "earthquake": "Terremoto",
        "instruction": "Abbassati, riparati, reggiti.",
        "expected": "È in arrivo una forte scossa.",
        "measured": "È in corso una forte scossa.",
        "drill": "Esercitazione",
        "drill-text": "Questa è un'esercitazione.",
        "test": "Prova",
        "test-text": "Questa è una prova.",
        "pick": "Rilevato un movimento del suolo",
        "dismissed": "Nessun terremoto",
        "summary": "La scossa è terminata",
        "observed": "Intensità {intensity}, velocità di picco {pgv} cm/s.",
        "lead": "L'allarme ha dato {seconds} s di preavviso.",
        "on": "Uscita {name} attiva",
        "off": "Uscita {name} a riposo",
        "armed": "Pronto a dare l'allarme",
        "degraded": "Pronto a dare l'allarme, ma da controllare",
        "fault": "Non può dare l'allarme",
    },
}


class Notice(NamedTuple):
    title: str
    text: str


def notice(message: Message, site: Site, language: Language) -> Notice:
    """A drill or a test says so first, in the title and in the text."""
    words = WORDS[language]
    title, text = _wording(message, language)
    text = text or f"{title}."
    if message.test:
        kind = "drill" if isinstance(message, Alarm) and message.basis == "drill" else "test"
        title, text = f"{words[kind].upper()}: {title}", f"{words[f'{kind}-text']} {text}"
    return Notice(f"{title} ({' '.join(site.title.split())})", text)


def _wording(message: Message, language: Language) -> tuple[str, str]:
    words = WORDS[language]

    def number(value: float, digits: int = 1) -> str:
        return f"{value:.{digits}f}".replace(".", "," if language == "it" else ".")

    match message:
        case Alarm(basis=basis):
            why = "" if basis == "drill" else words["measured" if basis == "measured" else "expected"]
            return words["earthquake"], f"{words['earthquake']}. {words['instruction']} {why}".strip()
        case Summary(observed=observed, lead_time_s=lead_s):
            pgv = number(observed.pgv_cm_s, 1 if observed.pgv_cm_s >= 1 else 2)
            text = words["observed"].format(intensity=number(observed.intensity), pgv=pgv)
            if lead_s and lead_s > 0:
                text += " " + words["lead"].format(seconds=number(lead_s))
            return words["summary"], f"{words['summary']}. {text}"
        case Status(state=state, faults=faults):
            title = words.get(state, words["fault"])
            return title, "\n".join([f"{title}.", *(fault.detail for fault in faults)])
        case Relay(name=name, on=on):
            return words["on" if on else "off"].format(name=name), ""
        case Dismissed():
            return words["dismissed"], ""
    return words["pick"], ""
