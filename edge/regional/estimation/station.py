"""A named place: a station, or a target."""

from firmware_io.settings import Settings


class Station(Settings, frozen=True):
    id: str
    latitude: float
    longitude: float
    elevation_m: float | None = None
    vs30_m_s: float | None = None

    def __post_init__(self) -> None:
        if not -90 <= self.latitude <= 90:
            raise ValueError(f"the latitude must be from -90 to 90 degrees, not {self.latitude}")
        if not -180 <= self.longitude <= 180:
            raise ValueError(f"the longitude must be from -180 to 180 degrees, not {self.longitude}")
        if self.vs30_m_s is not None and not 50 <= self.vs30_m_s <= 5000:
            raise ValueError(f"Vs30 must be from 50 to 5000 m/s, not {self.vs30_m_s}")
