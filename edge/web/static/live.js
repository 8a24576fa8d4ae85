// The connection to the node. It keeps trying for ever, and says when it has nothing to go on.

const SILENT_MS = 4000;
const RETRY_MS = 500;

// Calls `hear(frame)` for each frame. While out of touch it makes up `view` frames of its own.
export function follow(hear, { traces = false } = {}) {
  let socket = null;
  let version = null;
  let view = null;
  let viewAt = 0;
  let activeAt = 0;
  let retryAt = 0;
  let lost = false;

  function connect() {
    const url = new URL(traces ? "live?traces" : "live", location.href);
    url.protocol = url.protocol.replace("http", "ws");
    socket = new WebSocket(url);
    activeAt = performance.now();
    socket.onmessage = (event) => receive(JSON.parse(event.data));
    socket.onclose = drop;
  }

  function receive(frame) {
    activeAt = performance.now();
    if (frame.type === "hello") {
      if (version !== null && version !== frame.version) location.reload();
      version = frame.version;
    }
    if (frame.type === "view") {
      // A page that has restarted without its node knows less of an alarm than this browser does.
      if (frame.show === "lost" && lost && alarmHolds()) return guess();
      [view, viewAt, lost] = [frame, activeAt, false];
    }
    hear(frame);
  }

  function drop() {
    socket.onmessage = socket.onclose = null;
    socket.close();
    [socket, lost, retryAt] = [null, true, performance.now() + RETRY_MS];
    guess();
  }

  const sinceViewS = () => (performance.now() - viewAt) / 1000;
  const alarmHolds = () => view?.show === "alarm" && sinceViewS() < view.holds_s;

  function guess() {
    const unknown = { type: "view", connected: false, protecting: false };
    if (!alarmHolds()) return hear({ ...unknown, show: "lost" });
    hear({ ...view, ...unknown, arrival_in_s: view.arrival_in_s && view.arrival_in_s - sinceViewS() });
  }

  setInterval(() => {
    if (socket && performance.now() - activeAt > SILENT_MS) drop();
    else if (lost) guess();
    if (!socket && performance.now() >= retryAt) connect();
  }, 250);
  connect();
}
