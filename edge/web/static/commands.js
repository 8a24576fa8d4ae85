// Asks for the password, sends one command, and shows the node's answer. The password is not kept.

import { byId, setText } from "./dom.js";
import { say } from "./words.js";

const ANSWER_SHOWN_MS = 15_000;

const dialog = byId("confirm");
const form = dialog.querySelector("form");
let answerTimer;

export function confirmCommand(title, explanation, command, fields = {}) {
  setText("confirm-title", title);
  setText("go", title);
  setText("confirm-text", say(explanation));
  setText("confirm-error", "");
  form.onsubmit = (event) => {
    event.preventDefault();
    send(command, { ...fields, ...Object.fromEntries(new FormData(form)) });
  };
  dialog.showModal();
}

async function send(command, fields) {
  byId("go").disabled = true;
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(fields) };
  const reply = await fetch(`api/${command}`, request)
    .then((response) => response.json())
    .catch(() => ({ ok: false, text: "No connection to the node" }));
  byId("go").disabled = false;
  if (!reply.ok) {
    setText("confirm-error", say(reply.text));
    form.elements.password.select();
    return;
  }
  dialog.close();
  setText("answer", reply.text);
  clearTimeout(answerTimer);
  answerTimer = setTimeout(() => setText("answer", ""), ANSWER_SHOWN_MS);
}

byId("cancel").onclick = () => dialog.close();
dialog.onclose = () => (form.elements.password.value = "");
