// The page that `primawave plan` writes.
import { atlas, featuresOf, keyOf } from "./atlas.js";
import { card, figure, figures, fixed, html, svg, table } from "./dom.js";
import { circleAround, lineIcon, symbolIcon } from "./map.js";

const study = JSON.parse(document.getElementById("data").textContent);
const { plan } = study;
const MAX_ROWS = 2000;
const EXPLANATIONS = {
  blind_zone_km: "For an earthquake at each point: the radius within which the shaking outruns the regional alert.",
  first_alert_s: "For an earthquake at each point: the time until enough stations have its P wave.",
  warning_zone_km: "For an earthquake at each point: the width of the ring that is damaged, but warned first.",
  lead_time_s: "For an earthquake at each point: the regional warning at the outer edge of the damage.",
  onsite_first_within_km: "For an earthquake at each point: the radius within which a node of one's own warns sooner than the network.",
  location_error_km: "For an earthquake at each point: the mean error of the first epicentre, simulated on a coarse grid.",
  magnitude_error: "For an earthquake at each point: the mean error of the first magnitude, simulated on a coarse grid.",
  gain_km: "For a new station at each point: by how much the blind zone's radius would shrink, on average.",
  scenario_regional_lead_s: "At each place: the time from the regional alert to the strong shaking.",
  scenario_onsite_lead_s: "At each place: the time from the alarm of a node there to the strong shaking.",
  scenario_both_lead_s: "At each place: the warning from whichever comes first.",
  scenario_pgv_cm_s: "At each place: the median peak ground velocity.",
};

function planMaps(title, ofScenario) {
  const pins = (kind, symbol, named) =>
    featuresOf(study.map, kind).map((place, _, all) =>
      ({ ...place, kind, symbol, title: place.name, label: named && place.name, notable: named && all.length <= 50 }));
  const [stations, targets, proposed] = [pins("station", "triangle", false), pins("target", "square", true), pins("new-station", "plus", true)];
  return atlas({
    title,
    geojson: study.map,
    outline: study.outline,
    measures: Object.keys(study.map.scales).filter((name) => name.startsWith("scenario_") === ofScenario),
    decorate(map, measure) {
      map.setMarkers("stations", stations);
      map.setMarkers("targets", targets);
      map.setMarkers("marks", ofScenario ? [{ ...plan.scenario, symbol: "star", kind: "epicentre", title: "Epicentre" }] : proposed);
      const ring = (kind, km) => ({ kind, rings: [circleAround(plan.scenario, km)] });
      const damage = plan.damage_radius;
      if (ofScenario) {
        map.setShapes("rings", [
          ring("blind", plan.scenario.measures.blind_zone_km),
          ring("damage", damage.median_km), ring("damage-bound", damage.low_km), ring("damage-bound", damage.high_km),
        ]);
      }
      return [
        keyOf([
          [symbolIcon("triangle", "station"), "station"],
          targets.length > 0 && [symbolIcon("square", "target"), "target"],
          ...(ofScenario
            ? [[lineIcon("blind"), "blind zone"], [lineIcon("damage"), "damage"], [lineIcon("damage-bound"), "damage at ±1σ"]]
            : [proposed.length > 0 && [symbolIcon("plus", "new-station"), "best new station"]]),
        ]),
        html("p", { class: "quiet" }, EXPLANATIONS[measure]),
      ];
    },
  });
}

function leadChart(leads) {
  const shown = leads.filter((lead) => lead.epicentral_km <= 100);
  const top = 10 * Math.ceil(Math.max(...shown.flatMap((lead) => [lead.regional_lead_s, lead.onsite_lead_s]), 1) / 10);
  const x = (km) => 34 + 3.3 * km;
  const y = (seconds) => 190 - (170 * seconds) / top;
  const line = (kind, field) =>
    svg("polyline", { class: `shape ${kind}`, points: shown.map((lead) => `${x(lead.epicentral_km)},${y(lead[field])}`).join(" ") });
  return card("Lead time with distance",
    svg("svg", { class: "chart", viewBox: "0 0 380 226", role: "img", "aria-label": "Regional and on-site lead time against distance" },
      svg("rect", { class: "shape damaged", x: x(0), y: y(top), width: x(Math.min(plan.damage_radius.median_km, 100)) - x(0), height: 170 }),
      [0, top / 2, top].map((seconds) => [
        svg("path", { class: "axis", d: `M${x(0)} ${y(seconds)}H${x(100)}` }),
        svg("text", { x: x(0) - 5, y: y(seconds) + 4, "text-anchor": "end" }, `${seconds} s`),
      ]),
      [0, 20, 40, 60, 80, 100].map((km) => svg("text", { x: x(km), y: 205, "text-anchor": "middle" }, km)),
      svg("text", { x: x(50), y: 222, "text-anchor": "middle" }, "km from the epicentre"),
      // The inner drawing clips the lines at zero.
      svg("svg", { width: 380, height: 190 }, line("regional-lead", "regional_lead_s"), line("onsite-lead", "onsite_lead_s"))),
    keyOf([[lineIcon("regional-lead"), "regional"], [lineIcon("onsite-lead"), "on site"], [lineIcon("damaged"), "damage"]]));
}

function headline(title, measure, leads) {
  return html("div", { class: "stack" },
    card(title, figures(
      figure("First alert", fixed(measure("first_alert_s"), 1, " s"), "P at enough stations"),
      figure("Blind zone", fixed(measure("blind_zone_km"), 0, " km"), "radius"),
      figure("Early-warning zone", fixed(measure("warning_zone_km"), 0, " km"), "width"),
      figure("Lead time", fixed(measure("lead_time_s"), 1, " s"), "at its outer edge"))),
    leadChart(leads));
}

const tableCard = ({ title, header, rows, caption }) =>
  card(title, table(header, rows.slice(0, MAX_ROWS)),
    rows.length > MAX_ROWS && html("p", { class: "caution" }, `The first ${MAX_ROWS} of ${rows.length}; the CSV files have them all.`),
    caption && html("p", { class: "quiet" }, caption));

document.body.append(
  html("header", { class: "top" }, html("h1", {}, "primawave ", html("span", {}, `early warning with ${study.name}`))),
  html("main", {},
    card(null, study.summary.map((line) => html("p", {}, line))),
    plan.scenario && html("div", { class: "columns" },
      planMaps("The scenario", true), headline("In the scenario", (name) => plan.scenario.measures[name], plan.scenario.leads)),
    html("div", { class: "columns" },
      planMaps("Any source", false), headline("For the median source", (name) => plan.grid.measures[name].median, plan.grid.leads)),
    html("div", { class: "tables" }, study.tables.map(tableCard))),
);
