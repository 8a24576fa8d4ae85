// Shows one bulletin: on the regional page, and in its own file.
import { atlas, colourOf, featuresOf, keyOf } from "./atlas.js";
import { card, counted, facts, figure, figures, fixed, html, plusMinus, positionText, short, table, utc } from "./dom.js";
import { symbolIcon } from "./map.js";

export const magnitudeText = (bulletin) =>
  bulletin.magnitude == null ? "No magnitude" : `${bulletin.magnitude_type} ${fixed(bulletin.magnitude)}`;

const magnitudeFigure = (name, scale) =>
  scale && figure(name, fixed(scale.value), [plusMinus(scale.sigma), counted(scale.stations, "node")].filter(Boolean).join(", "));

function shakingMaps(bulletin, geojson, outline) {
  const stations = featuresOf(geojson, "station");
  return atlas({
    title: "Shaking",
    geojson,
    outline,
    measures: Object.keys(geojson.scales),
    fallback: [bulletin, ...stations].map((place) => [place.longitude, place.latitude]),
    decorate(map, measure) {
      const leftOut = (station) => station.left_out_of.includes(measure);
      map.setMarkers("stations", stations.toReversed().map((station) => ({
        ...station,
        symbol: leftOut(station) ? "cross" : "triangle",
        kind: "reading",
        fill: (measure && colourOf(geojson.scales[measure], station[measure])) ?? "#ffffff",
        label: station.station,
        title: `${station.station}: ${short(station[measure])}`,
      })));
      map.setMarkers("epicentre", [{ ...bulletin, symbol: "star", kind: "epicentre", title: "Epicentre" }]);
      return keyOf([
        [symbolIcon("star", "epicentre"), "epicentre"],
        [symbolIcon("triangle", "reading blank"), "node, coloured as it measured"],
        stations.some(leftOut) && [symbolIcon("cross", "reading blank"), "left out as an outlier"],
      ]);
    },
  });
}

function alarmText(reading) {
  if (!reading.alarmed) return reading.pgv_cm_s == null ? "–" : "no";
  const lead = reading.lead_time_s;
  if (lead != null && Math.abs(lead) < 0.05) return "as damage began";
  return lead == null ? "yes" : `${fixed(Math.abs(lead))} s ${lead < 0 ? "late" : "ahead"}`;
}

function readingsTable(readings) {
  return table(
    ["Node", "km", "P residual s", "PGA cm/s²", "PGV cm/s", "Intensity", "ML", "Mw", "Corner Hz", "Alarm"],
    readings.map((reading) => [
      reading.station + (reading.clipped ? " (clipped)" : ""),
      fixed(reading.epicentral_km), fixed(reading.residual_s, 2), short(reading.pga_cm_s2), short(reading.pgv_cm_s),
      fixed(reading.intensity), fixed(reading.ml), fixed(reading.mw), short(reading.corner_hz), alarmText(reading),
    ]));
}

export function bulletinView(bulletin, geojson, outline, ...extras) {
  const { source } = bulletin;
  const cautions = [
    bulletin.test && "This is a test or a simulation, not a real earthquake.",
    bulletin.gap_deg > 180 && "The epicentre lies outside the network, so its position and magnitudes are less certain.",
    source?.lower_bound && "The rupture outgrew the spectra's window: the earthquake may be larger than this Mw.",
  ].filter(Boolean);
  return html("div", { class: "bulletin" },
    html("div", { class: "columns" },
      shakingMaps(bulletin, geojson, outline),
      html("div", { class: "stack" },
        card(null,
          html("h2", { class: "headline" }, magnitudeText(bulletin)),
          html("p", { class: "quiet" }, `${utc(bulletin.origin_time, 1)} UTC · automatic · revision ${bulletin.revision}`),
          cautions.map((text) => html("p", { class: "caution" }, text)),
          figures(magnitudeFigure("Mw", bulletin.mw), magnitudeFigure("ML", bulletin.ml), magnitudeFigure("Early warning", bulletin.mpd)),
          facts([
            ["Epicentre", `${positionText(bulletin)} ${plusMinus(bulletin.sigma_epicentre_km, 1, " km") ?? ""}`],
            ["Depth", `${fixed(bulletin.depth_km, 0)} ${plusMinus(bulletin.sigma_depth_km, 0) ?? ""} km`],
            ["Picks", `${bulletin.stations}, rms ${fixed(bulletin.rms_s, 2, " s")}, gap ${fixed(bulletin.gap_deg, 0, "°")}`],
            bulletin.magnitude_energy != null && ["Energy magnitude", fixed(bulletin.magnitude_energy)],
            source && ["Moment", `${source.moment_n_m.toExponential(1).replace("e+", "e")} N m, from ${fixed(source.window_s, 0)} s of S`],
            source && ["Corner frequency", source.corner_hz == null ? "not resolved" : short(source.corner_hz, " Hz")],
            source?.radius_km && ["Source radius", short(source.radius_km, " km")],
            source?.stress_drop_mpa && ["Stress drop", short(source.stress_drop_mpa, " MPa")],
            ["Between nodes", bulletin.ground_motion],
          ])),
        extras)),
    card("What each node measured", readingsTable(bulletin.readings)));
}
