"""The regional node's messages in words."""

from edge.messages.regional import Origin, TargetForecast


def describe_origin(origin: Origin) -> str:
    size = "magnitude not yet known"
    if origin.magnitude is not None:
        size = f"M {origin.magnitude:.1f} ± {origin.sigma_magnitude or 0:.1f}"
    if origin.magnitude_energy is not None:
        size += f", ME {origin.magnitude_energy:.1f}"
    elapsed_s = (origin.time - origin.origin_time).total_seconds()
    return (
        f"{'final origin' if origin.final else 'origin'} {elapsed_s:5.1f} s "
        f"after {origin.origin_time:%H:%M:%S} UTC: {origin.latitude:.3f}, {origin.longitude:.3f} "
        f"± {origin.sigma_epicentre_km or 0:.0f} km, depth {origin.depth_km:.0f} km, {size}, "
        f"{origin.stations} stations"
    )


def describe_target(target: TargetForecast) -> str:
    left_s = target.seconds_left
    when = f"S wave in {left_s:.1f} s" if left_s >= 0 else f"S wave {-left_s:.1f} s ago"
    if target.pgv_cm_s is None:
        return f"{target.name}: {when}"
    return (
        f"{target.name}: {when}, PGA {target.pga_cm_s2:.0f} cm/s², PGV {target.pgv_cm_s:.1f} cm/s, "
        f"intensity {target.intensity}"
    )
