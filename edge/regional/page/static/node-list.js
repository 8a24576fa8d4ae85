// The list of nodes, the worst first, and the network's latest changes.
import { card, html, show, utc } from "./dom.js";
import { nodeLink, stateIcon } from "./states.js";

const MAX_LISTED = 200;

export const historyList = (entries, named) =>
  html("ol", { class: "history scroll", tabindex: 0 }, entries.map((entry) =>
    html("li", { class: entry.kind },
      html("time", {}, utc(entry.time)),
      html("span", {}, named && [html("a", { href: nodeLink(entry.node) }, entry.node), " "], entry.text))));

export function nodeList() {
  let nodes = [];
  const list = html("ul", { class: "nodes scroll" });
  const recent = html("div");
  const search = html("input", { type: "search", placeholder: "Name, state, fault, version", "aria-label": "Find nodes", oninput: draw });

  function draw() {
    const wanted = search.value.trim().toLowerCase();
    const found = nodes.filter((node) =>
      [node.id, node.name, node.state, node.sensor, node.version, node.excluded ? "excluded" : "", ...node.faults]
        .join(" ").toLowerCase().includes(wanted));
    const focused = list.contains(document.activeElement) && document.activeElement.href;
    show(list,
      found.slice(0, MAX_LISTED).map((node) => html("li", {},
        html("a", { href: nodeLink(node.id) },
          stateIcon(node.state, node.excluded),
          html("b", {}, node.id),
          html("span", { class: "quiet" }, node.faults.join(", ") || node.name || node.sensor),
          html("span", { class: `state ${node.state}` }, node.excluded ? `${node.state}, excluded` : node.state)))),
      found.length > MAX_LISTED && html("li", { class: "quiet" }, `and ${found.length - MAX_LISTED} more: search to find them`),
      !found.length && html("li", { class: "quiet" }, nodes.length ? "No node matches." : "No node has been heard yet."));
    if (focused) [...list.querySelectorAll("a")].find((link) => link.href === focused)?.focus({ preventScroll: true });
  }

  return {
    element: html("div", { class: "stack" },
      card(null, html("header", {}, html("h2", {}, "Nodes"), search), list),
      card("Latest changes (UTC)", recent)),
    update(network) {
      nodes = network.nodes;
      draw();
      show(recent, historyList(network.recent, true));
    },
  };
}
