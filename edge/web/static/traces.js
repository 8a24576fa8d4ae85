// The last minute of ground motion: three traces on one scale.

import { byId, setText } from "./dom.js";
import { rough, say } from "./words.js";

const WINDOW_MS = 60_000;
const LEAST_SCALE_CM_S2 = 1;
const AXIS_PX = 22;
const LANES = [["vertical_cm_s2", "Vertical"], ["h1_cm_s2", "Horizontal 1"], ["h2_cm_s2", "Horizontal 2"]];

let chunks = [];
let marks = [];
let heardAt = 0;
let testHeardAt = -Infinity;

export function addTrace(trace) {
  const start = Date.parse(trace.start);
  const end = start + (1000 * trace.vertical_cm_s2.length) / trace.rate_hz;
  // The second condition drops what lies ahead after the node's clock was set back.
  chunks = chunks.filter((c) => c.test !== trace.test || (c.end > end - WINDOW_MS && c.start < end));
  chunks.push({ ...trace, start, end });
  heardAt = performance.now();
  if (trace.test) testHeardAt = heardAt;
}

export function replaceTraces(traces) {
  chunks = [];
  traces.forEach(addTrace);
}

export function markAlarm(alarm) {
  const label = alarm.basis === "drill" ? "Drill" : "Alarm";
  marks = [...marks.slice(-8), { time: Date.parse(alarm.time), label }];
}

function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 2, 5, 10].find((step) => step * decade >= value);
}

export function drawTraces() {
  const canvas = byId("traces");
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(canvas);
  const colour = (name) => style.getPropertyValue(name);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `12px ${style.fontFamily}`;

  const testing = performance.now() - testHeardAt < 3000;
  const shown = chunks.filter((chunk) => chunk.test === testing);
  // When samples stop, the traces run on to the left and leave the gap plain to see.
  const end = (shown.at(-1)?.end ?? 0) + Math.max(0, performance.now() - heardAt - 1500);
  const x = (time) => width * (1 - (end - time) / WINDOW_MS);
  const visible = shown.filter((chunk) => x(chunk.end) > 0);
  let peak = LEAST_SCALE_CM_S2;
  for (const chunk of visible) for (const [key] of LANES) for (const value of chunk[key]) peak = Math.max(peak, Math.abs(value));
  const scale = roundUp(peak);
  const caption = testing ? "Test signal, ±{} cm/s²" : "Last minute, ±{} cm/s²";
  setText("scale", visible.length ? say(caption, rough(scale)) : say("No samples"));

  const floor = height - AXIS_PX;
  const laneHeight = floor / LANES.length;
  for (let seconds = 0; seconds <= 60; seconds += width < 500 ? 20 : 10) {
    const at = Math.min(width - 1, Math.round(x(end - 1000 * seconds)));
    pen.fillStyle = colour("--line");
    pen.fillRect(at, 0, 1, floor);
    pen.fillStyle = colour("--quiet");
    pen.textAlign = seconds === 0 ? "right" : seconds === 60 ? "left" : "center";
    pen.fillText(seconds ? `−${seconds} s` : say("now"), at, height - 5);
  }
  pen.textAlign = "left";
  LANES.forEach(([key, name], lane) => {
    const middle = laneHeight * (lane + 0.5);
    pen.fillStyle = colour("--line");
    pen.fillRect(0, Math.round(middle), width, 1);
    pen.strokeStyle = colour("--accent");
    pen.lineJoin = "round";
    pen.stroke(outline(visible, key, x, (value) => middle - (value / scale) * (laneHeight / 2 - 2)));
    pen.fillStyle = colour("--quiet");
    pen.fillText(say(name), 6, laneHeight * lane + 14);
  });
  pen.fillStyle = colour("--ink");
  pen.font = `bold ${pen.font}`;
  pen.textAlign = "right";
  for (const { time, label } of marks) {
    pen.fillRect(x(time) - 1, 0, 2, floor);
    pen.fillText(say(label), x(time) - 6, floor - 6);
  }
}

// Two points for each column of pixels, its least and its greatest value, so that no peak is lost.
function outline(shown, key, x, y) {
  const path = new Path2D();
  let [column, low, high, previousEnd] = [null, 0, 0, -Infinity];
  const finishColumn = () => column !== null && [low, high].forEach((value) => path.lineTo(column + 0.5, y(value)));
  for (const chunk of shown) {
    if (chunk.start - previousEnd > 100) {
      finishColumn();
      column = null;
      path.moveTo(x(chunk.start), y(chunk[key][0]));
    }
    previousEnd = chunk.end;
    chunk[key].forEach((value, index) => {
      const at = Math.floor(x(chunk.start + (1000 * index) / chunk.rate_hz));
      if (at !== column) {
        finishColumn();
        [column, low, high] = [at, value, value];
      }
      [low, high] = [Math.min(low, value), Math.max(high, value)];
    });
  }
  finishColumn();
  return path;
}
