"""Which profile scores which record, and whether it had seen that earthquake when it was fitted."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from edge.errors import InputError
from edge.profiles import load_profile
from edge.study.evaluation.truth import Truth
from edge.warning.profile import Profile


@dataclass(frozen=True)
class Profiles:
    """One profile under the key None, or one for each fold."""

    title: str
    by_fold: dict[str | None, Profile]

    @property
    def folded(self) -> bool:
        return None not in self.by_fold

    @property
    def every(self) -> list[Profile]:
        return list(self.by_fold.values())

    def of(self, truth: Truth) -> Profile:
        if self.folded and truth.fold is not None and truth.fold not in self.by_fold:
            raise InputError(f"there is no profile fold-{truth.fold}.toml for {truth.record}; fit one")
        if self.folded and truth.fold is None and truth.earthquake:
            raise InputError(f"{truth.record} has no fold; --fold-profiles needs a fold column in the labels")
        return self.by_fold.get(truth.fold, self.every[0])

    def with_probability(self, probability: float) -> "Profiles":
        changed = {
            fold: profile.with_alarm(probability=probability) for fold, profile in self.by_fold.items()
        }
        return Profiles(self.title, changed)

    def seen_events(self, truths: Sequence[Truth]) -> list[str]:
        """The scored earthquakes that were in the fit. With no label, EVENT__STATION tells the event.

        A fit with no labels lists each earthquake under the whole name of one of its records.
        """
        seen = set()
        for truth in truths:
            if truth.earthquake:
                event = truth.event if truth.event_named else _event_in(truth.record)
                names = {event.casefold(), truth.record.casefold()}
                seen |= {
                    fitted
                    for fitted in self.of(truth).fitted_on
                    if {fitted.casefold(), _event_in(fitted).casefold()} & names
                }
        return sorted(seen)


def _event_in(record_name: str) -> str:
    return record_name.partition("__")[0]


def one_profile(name_or_path: str) -> Profiles:
    profile = load_profile(name_or_path)
    return Profiles(profile.name, {None: profile})


def fold_profiles(folder: Path) -> Profiles:
    files = sorted(folder.glob("fold-*.toml"))
    if not files:
        raise InputError(f"{folder} holds no fold-0.toml, fold-1.toml...; put a profile for each fold there")
    return Profiles("by fold", {file.stem.removeprefix("fold-"): load_profile(str(file)) for file in files})
