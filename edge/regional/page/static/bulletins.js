// The list of bulletins, and one of them in full.
import { bulletinView, magnitudeText } from "./bulletin.js";
import { card, html, show, utc } from "./dom.js";
import { ask } from "./server.js";

const DOWNLOADS = { xml: "QuakeML", geojson: "GeoJSON", json: "JSON", html: "Web page" };

export function bulletinsPage(setup) {
  const element = html("div");
  const list = html("ul", { class: "nodes scroll" });
  let shown = null;

  async function update(headlines, wanted) {
    const chosen = wanted ? headlines.find((headline) => headline.name === wanted) : headlines[0];
    show(list, headlines.map((headline) => html("li", {},
      html("a", { href: `#/bulletins/${headline.name}`, "aria-current": headline === chosen && "true" },
        html("b", {}, magnitudeText(headline)),
        html("span", {}, `${utc(headline.origin_time)} UTC`),
        html("span", { class: "quiet" }, `${headline.stations} nodes`)))));
    const key = (shown = chosen ? `${chosen.name} ${chosen.revision}` : null);
    if (!chosen) {
      element.dataset.shown = "";
      const text = wanted ? "There is no such bulletin." : "No bulletin yet. One is written when an earthquake is over.";
      return show(element, card("Bulletins", html("p", { class: "quiet" }, text), list));
    }
    if (element.dataset.shown === key) return;
    if (!element.dataset.shown) show(element, card(null, html("p", { class: "quiet" }, "Drawing the maps…")));
    const path = `bulletins/${chosen.name}`;
    try {
      const [bulletin, geojson] = await Promise.all([ask(`${path}.json`), ask(`${path}.geojson`)]);
      if (shown !== key) return;
      element.dataset.shown = key;
      const links = Object.entries(DOWNLOADS).map(([suffix, text]) =>
        html("a", { class: "button", href: `api/${path}.${suffix}`, download: "" }, text));
      show(element, bulletinView(bulletin, geojson, setup.outline,
        card("Download", html("div", { class: "choice" }, links)), card("All bulletins", list)));
    } catch (error) {
      element.dataset.shown = "";
      show(element, card("Bulletins", html("p", { class: "caution" }, error.message), list));
    }
  }
  return { element, update };
}
