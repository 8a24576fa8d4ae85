// The regional page: follows the server's stream, and routes between the network and the bulletins.
import { bulletinsPage } from "./bulletins.js";
import { counted, html, show, utc } from "./dom.js";
import { eventCard } from "./event-card.js";
import { networkMap } from "./network-map.js";
import { nodeCard } from "./node-card.js";
import { nodeList } from "./node-list.js";
import { ask, follow } from "./server.js";
import { ago, isLost, nodeLink, stateIcon, STATES } from "./states.js";

const MAX_NAMED = 6;
const part = (id) => document.getElementById(id);
const setup = await ask("setup");
const state = { network: { nodes: [], recent: [], bulletins: [], problems: [] }, live: { events: [], triggers: [] } };
const [map, list, bulletins] = [networkMap(setup), nodeList(), bulletinsPage(setup)];
const [eventsPanel, sidePanel] = [html("div", { class: "stack" }), html("div")];
const networkPage = html("div", { class: "columns" }, map.element, html("div", { class: "stack" }, eventsPanel, sidePanel));
let [cards, node, noticed] = [[], null, ""];

const stream = follow({
  network(network) {
    const rank = (entry) => Object.keys(STATES).indexOf(entry.state) - (entry.excluded ? 0.5 : 0);
    const names = new Intl.Collator("en", { numeric: true });
    network.nodes.sort((a, b) => rank(a) - rank(b) || names.compare(a.id, b.id));
    state.network = network;
    list.update(network);
    node?.refresh();
    drawTally();
    draw();
  },
  live(live) {
    state.live = live;
    draw();
  },
});

function route() {
  const [, page, name] = /^#\/(\w*)\/?(.*)$/.exec(location.hash) ?? [];
  try {
    return { page, name: decodeURIComponent(name ?? "") };
  } catch {
    return { page, name };
  }
}

const place = (parent, child) => parent.firstChild === child || show(parent, child);

function draw() {
  const { page, name } = route();
  const onBulletins = page === "bulletins";
  part("tab-network").ariaCurrent = onBulletins ? null : "page";
  part("tab-bulletins").ariaCurrent = onBulletins ? "page" : null;
  place(part("view"), onBulletins ? bulletins.element : networkPage);
  const selected = page === "nodes" && name ? name : null;
  if (node?.id !== selected) node = selected === null ? null : nodeCard(selected, setup);
  if (onBulletins) bulletins.update(state.network.bulletins, name);
  else {
    place(sidePanel, (node ?? list).element);
    map.update(state.network.nodes, state.live, selected);
    const bulletinOf = (event) => state.network.bulletins.find((headline) => headline.event === event.origin.event)?.name;
    cards = state.live.events.map((event) => eventCard(event, bulletinOf(event)));
    show(eventsPanel, cards.map((card) => card.element));
    eventsPanel.hidden = !cards.length;
  }
  tick();
}

function drawTally() {
  show(part("tally"), Object.keys(STATES).toReversed().map((name) => {
    const count = state.network.nodes.filter((entry) => entry.state === name).length;
    return count > 0 && html("span", {}, stateIcon(name), `${count} ${name}`);
  }));
}

function drawNotices(nowMs) {
  const { nodes, problems } = state.network;
  const lost = nodes.filter((entry) => isLost(entry) && !entry.excluded).sort((a, b) => Date.parse(b.since) - Date.parse(a.since));
  const shaking = state.live.events.some((event) => event.cancelled == null && !event.origin.final);
  const allLost = lost.length > 2 && nodes.every((entry) => isLost(entry) || entry.state === "unheard");
  // To the minute, so that a screen reader is not interrupted every second.
  const lasting = (since) => (nowMs - Date.parse(since) < 120_000 ? "just now" : `${ago(since, nowMs)} ago`);
  const notice = (kind, ...content) => html("p", { class: `caution ${kind}` }, content);
  const notices = [
    stream.lost() && notice("bad", html("b", {}, "No contact with the regional node. "), "What this page shows is out of date."),
    shaking && route().page === "bulletins" && notice("bad", html("a", { href: "#/" }, "An earthquake is under way.")),
    lost.length > 0 && notice("bad",
      html("b", {}, `${counted(lost.length, "node")} ${lost.length > 1 ? "have" : "has"} fallen silent: `),
      lost.slice(0, MAX_NAMED).map((entry, index) => [index > 0 && ", ", html("a", { href: nodeLink(entry.id) }, entry.id), ` (${lasting(entry.since)})`]),
      lost.length > MAX_NAMED ? ` and ${lost.length - MAX_NAMED} more.` : ".",
      allLost && " That is all of them: check the broker and this machine's link."),
    ...problems.map((text) => notice("", text)),
  ].filter(Boolean);
  const text = notices.map((element) => element.textContent).join();
  if (text !== noticed) show(part("notices"), notices);
  noticed = text;
  document.body.classList.toggle("stale", stream.lost());
  const prefix = stream.lost() ? "NO CONTACT · " : shaking ? "EARTHQUAKE · " : lost.length ? `${lost.length} silent · ` : "";
  document.title = `${prefix}${setup.network} · primawave`;
}

function tick() {
  const nowMs = stream.nowMs();
  show(part("clock"), `${utc(nowMs)} UTC`);
  drawNotices(nowMs);
  map.tick(nowMs);
  for (const card of cards) card.tick(nowMs);
}

function keepTicking() {
  tick();
  setTimeout(keepTicking, state.live.events.some((event) => !event.origin.final) ? 80 : 500);
}

show(part("network-name"), setup.network, setup.simulated && html("em", {}, "simulation"));
addEventListener("hashchange", draw);
setInterval(() => node?.refresh(), 10_000);
draw();
keepTicking();
