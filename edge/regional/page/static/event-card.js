// The panel of an earthquake that is under way, or just over.
import { card, counted, facts, figure, figures, fixed, html, plusMinus, positionText, short, show, table, utc } from "./dom.js";

const MAX_TARGETS = 30;

/** Returns the element, and `tick(nowMs)`, which keeps its clocks running. */
export function eventCard(event, bulletinName) {
  const { origin, impact, cancelled } = event;
  const phase = cancelled != null ? "cancelled" : origin.final ? "over" : "live";
  const elapsed = html("span", { class: "quiet" });
  const countdowns = origin.targets.toSorted((a, b) => a.seconds_left - b.seconds_left).slice(0, MAX_TARGETS)
    .map((target) => ({ target, cell: html("b") }));
  const range = origin.magnitude_low == null ? null : `${fixed(origin.magnitude_low)} to ${fixed(origin.magnitude_high)}`;
  const element = card(null,
    html("header", {},
      html("h2", { class: `badge ${phase}` }, { live: "Earthquake", over: "Earthquake over", cancelled: "Cancelled" }[phase]),
      elapsed),
    cancelled != null && html("p", { class: "caution" }, `No earthquake: ${cancelled}`),
    figures(
      figure("Magnitude", fixed(origin.magnitude), range ?? "not yet known"),
      figure("Depth", fixed(origin.depth_km, 0, " km"), plusMinus(origin.sigma_depth_km, 0, " km")),
      figure("First origin", fixed(event.first_origin_s, 1, " s"), "after it began")),
    facts([
      ["Origin time", `${utc(origin.origin_time, 1)} UTC`],
      ["Epicentre", `${positionText(origin)} ${plusMinus(origin.sigma_epicentre_km, 0, " km") ?? ""}`],
      ["Rests on", `${counted(origin.stations, "node")}, update ${origin.update}${origin.gap_deg > 180 ? "; outside the network" : ""}`],
      origin.magnitude_energy != null && ["Energy M", fixed(origin.magnitude_energy)],
      impact && ["Damage zone", impact.damage_zone.length ? `about ${fixed(impact.damage_radius_km, 0)} km in radius` : "none"],
    ]),
    cancelled == null && countdowns.length > 0 && table(["Target", "Intensity", "PGV cm/s", "S wave in"],
      countdowns.map(({ target, cell }) => [target.name, fixed(target.intensity), short(target.pgv_cm_s), cell])),
    bulletinName && html("a", { href: `#/bulletins/${bulletinName}` }, "Read the bulletin"));
  element.classList.add("event", phase);

  function tick(nowMs) {
    show(elapsed, `${fixed((nowMs - Date.parse(origin.origin_time)) / 1000, 0)} s ago`);
    for (const { target, cell } of countdowns) {
      const left = target.seconds_left - (nowMs - Date.parse(origin.time)) / 1000;
      show(cell, left > 0 ? fixed(left, 1, " s") : "arrived");
      cell.className = left > 0 ? "counting" : "quiet";
    }
  }
  return { element, tick };
}
