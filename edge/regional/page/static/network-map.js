// The network's map: each node's health and, in an earthquake, the wavefronts and the damage zone.
import { colourOf, keyOf, legendOf } from "./atlas.js";
import { fixed, html, show } from "./dom.js";
import { circleAround, lineIcon, MapView, symbolIcon } from "./map.js";
import { isLost, nodeLink, stateIcon, STATES } from "./states.js";

/** The radius at which a wave is, from its travel times; null before it surfaces or once it is far away. */
function frontKm(km, seconds, elapsed) {
  const next = seconds.findIndex((time) => time > elapsed);
  if (next <= 0) return null;
  return km[next - 1] + ((km[next] - km[next - 1]) * (elapsed - seconds[next - 1])) / (seconds[next] - seconds[next - 1]);
}

export function networkMap(setup) {
  const map = new MapView("The network", ["zones", "outline", "fronts"], setup.outline);
  const below = html("div", { class: "below-map" });
  let events = [];
  let frontsDrawn = false;

  function update(nodes, live, selected) {
    events = live.events.filter((event) => event.cancelled == null);
    const triggers = new Map(live.triggers);
    const sites = new Map(events.toReversed().flatMap((event) => event.impact?.sites ?? []).map((site) => [site.station, site]));
    const placed = nodes.filter((node) => node.latitude != null).toReversed();
    const places = [...placed, ...setup.targets, ...events.map((event) => event.origin)];
    map.frame(places.map((place) => [place.longitude, place.latitude]), 0.08);
    map.setMarkers("nodes", placed.map((node) => {
      const intensity = node.excluded ? null : sites.get(node.id)?.intensity;
      const notable = node.id === selected || node.state !== "armed" || node.excluded;
      return {
        ...node,
        symbol: STATES[node.state] ?? "circle",
        kind: node.excluded ? "excluded" : intensity == null ? node.state : "reading",
        fill: colourOf(setup.intensity, intensity),
        notable,
        halo: node.id === selected ? "selected" : triggers.get(node.id),
        href: nodeLink(node.id),
        label: (notable || !events.length) && node.id,
        title: `${node.id}: ${node.state}${intensity == null ? "" : `, expects intensity ${fixed(intensity)}`}`,
      };
    }));
    map.setMarkers("targets", setup.targets.map((target) => ({ ...target, symbol: "square", kind: "target", label: target.id, notable: setup.targets.length < 50 })));
    map.setMarkers("epicentres", events.map(({ origin }) => ({ ...origin, symbol: "star", kind: "epicentre", title: "Epicentre" })));
    map.setShapes("zones", events.flatMap(({ origin, impact }) => [
      { kind: "zone", rings: [impact?.damage_zone ?? []] },
      { kind: "damage-bound", rings: [circleAround(origin, origin.sigma_epicentre_km ?? 0)] },
    ]));
    const has = (test) => nodes.some(test);
    show(below,
      keyOf([
        ...["armed", "degraded", "fault"].map((state) => [stateIcon(state), state]),
        has(isLost) && [stateIcon("silent"), "silent or offline"],
        has((node) => node.state === "unheard" || node.state === "starting") && [stateIcon("unheard"), "unheard or starting"],
        has((node) => node.excluded) && [stateIcon("armed", true), "excluded"],
        setup.targets.length > 0 && [symbolIcon("square", "target"), "target"],
        ...(triggers.size ? [[lineIcon("pick"), "picked"], [lineIcon("alarm"), "alarmed"]] : []),
        ...(events.length ? [[lineIcon("p-front"), "P wave"], [lineIcon("s-front"), "S wave"], [lineIcon("zone"), "potential damage"]] : []),
      ]),
      sites.size > 0 && legendOf({ ...setup.intensity, title: "Expected on site" }));
  }

  function tick(nowMs) {
    const fronts = events.flatMap(({ origin, fronts: { km, p_s, s_s } }) => {
      const elapsed = (nowMs - Date.parse(origin.origin_time)) / 1000;
      return [["p-front", frontKm(km, p_s, elapsed)], ["s-front", frontKm(km, s_s, elapsed)]]
        .filter(([, radius]) => radius != null)
        .map(([kind, radius]) => ({ kind, rings: [circleAround(origin, radius)] }));
    });
    if (fronts.length || frontsDrawn) map.setShapes("fronts", fronts);
    frontsDrawn = fronts.length > 0;
  }

  return { element: html("section", { class: "card" }, map.element, below), update, tick };
}
