// How a node's state looks. Shape says it as well as colour.
import { symbolIcon } from "./map.js";

// The worst first.
export const STATES = {
  silent: "cross",
  offline: "cross",
  fault: "diamond",
  degraded: "square",
  unheard: "circle",
  starting: "circle",
  armed: "triangle",
};

export const isLost = (node) => node.state === "silent" || node.state === "offline";
export const stateIcon = (state, excluded) => symbolIcon(STATES[state] ?? "circle", excluded ? "excluded" : state);
export const nodeLink = (id) => `#/nodes/${encodeURIComponent(id)}`;

export function ago(time, nowMs) {
  const seconds = Math.max((nowMs - Date.parse(time)) / 1000, 0);
  const [size, unit] = [[172800, "days"], [7200, "h"], [120, "min"], [0, "s"]].find(([least]) => seconds >= least);
  return `${Math.floor(seconds / (size / 2 || 1))} ${unit}`;
}
