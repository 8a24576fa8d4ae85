// Talks to the regional node: its stream of states, and the operator's commands.
import { html } from "./dom.js";

const LOST_AFTER_MS = 8000;
const RETRY_MS = 2000;

async function request(path, options) {
  const response = await fetch(`api/${path}`, options).catch(() => {
    throw new Error("The regional node does not answer.");
  });
  if (response.ok) return response;
  const { text = `error ${response.status}` } = await response.json().catch(() => ({}));
  throw Object.assign(new Error(text[0].toUpperCase() + text.slice(1)), { status: response.status });
}

export const ask = async (path) => (await request(path)).json();

let password = null; // Kept until the page is closed, and stored nowhere.

function askPassword() {
  const field = html("input", { type: "password", autocomplete: "current-password", required: true, autofocus: true });
  const dialog = html("dialog", { class: "card" },
    html("form", { method: "dialog", class: "stack" },
      html("label", { class: "stack close" }, "Operator's password", field),
      html("div", { class: "choice" },
        html("button", { value: "yes" }, "Continue"),
        html("button", { formnovalidate: true }, "Cancel"))));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve, reject) => dialog.addEventListener("close", () => {
    dialog.remove();
    if (dialog.returnValue === "yes") resolve(field.value);
    else reject(new Error("Nothing was done."));
  }));
}

export async function command(path, order) {
  password ??= await askPassword();
  const body = JSON.stringify({ ...order, password });
  try {
    return await request(path, { method: "POST", headers: { "Content-Type": "application/json" }, body });
  } catch (error) {
    if (error.status === 401 || error.status === 429) password = null;
    throw error;
  }
}

/** Calls `handlers[type](state)` for each frame, and reconnects for ever. */
export function follow(handlers) {
  let [socket, offsetMs, heardMs, openedMs] = [null, Date.now() - performance.now(), performance.now(), 0];
  let synchronised = false;

  function connect() {
    socket?.close();
    socket = new WebSocket(new URL("live", location.href.replace(/^http/, "ws").split("#")[0]));
    openedMs = performance.now();
    socket.onmessage = ({ data }) => {
      const { type, now, state } = JSON.parse(data);
      heardMs = performance.now();
      // Countdowns run on the regional node's clock, not this computer's. The least delayed frame tells it
      // best, and the slow decay lets it follow a clock that is set back.
      const measuredMs = Date.parse(now) - heardMs;
      offsetMs = synchronised && offsetMs - measuredMs < LOST_AFTER_MS ? Math.max(measuredMs, offsetMs - 10) : measuredMs;
      synchronised = true;
      handlers[type]?.(state);
    };
  }

  setInterval(() => {
    const hung = performance.now() - Math.max(heardMs, openedMs) > 3 * LOST_AFTER_MS;
    if (socket.readyState === WebSocket.CLOSED || hung) connect();
  }, RETRY_MS);
  connect();
  return { nowMs: () => performance.now() + offsetMs, lost: () => performance.now() - heardMs > LOST_AFTER_MS };
}
