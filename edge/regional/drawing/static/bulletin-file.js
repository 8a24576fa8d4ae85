// The page of a bulletin that was saved as a file.
import { bulletinView } from "./bulletin.js";
import { html } from "./dom.js";

const saved = JSON.parse(document.getElementById("data").textContent);
document.body.append(
  html("header", { class: "top" }, html("h1", {}, "primawave ", html("span", {}, `${saved.network} · bulletin ${saved.bulletin.event}`))),
  html("main", {}, bulletinView(saved.bulletin, saved.map, saved.outline)),
);
