// All that the stimulus page shows besides the flicker: the warning, the news and the course.

import { drawArena, followRobot } from "./arena.js";
import { byId, setMessage, setText } from "./dom.js";
import { showScores } from "./scores.js";
import { showLights } from "./stimulus_layout.js";
import { drivesRobot } from "./targets.js";

const SETTLE_MS = 1000;
const TIMING_MS = 1000;
const TAKEN = "Another page is flickering for this subject. Stop or close that one first.";
const PAUSED = "bcid is paused. Starting also resumes it.";
const CHOOSE = "Look at a target to choose it.";
let reason = "";
let floor = "";
let drawUntilMs = 0;
let drawnMs = 0;
let timedMs = -Infinity;

function offerStart(isPossible, text) {
  for (const id of ["start", "start-full"]) byId(id).disabled = !isPossible;
  setMessage(byId("reason"), text);
}

// With null, the warning makes way for the targets.
export function showGate(why) {
  reason = why ?? "";
  byId("gate").hidden = why === null;
  setMessage(byId("reason"), reason);
}

function showWords(answer, drives) {
  const { state, text, remedy, lights } = answer;
  const still = lights.some(({ name }) => name === "stop") ? "at the square" : "away";
  const toDrive = `To drive, look at an arrow. To stand still, look ${still}.`;
  setText(byId("instruction"), drives ? toDrive : CHOOSE);
  byId("robot-stops").hidden = !drives;
  setMessage(byId("text"), state === "driving" && !drives ? CHOOSE : text);
  setMessage(byId("remedy"), state === "paused" && !drives ? "" : remedy);
  setText(byId("muted"), Object.values(answer.muted ?? {}).join(" "));
  setText(byId("summary"), answer.summary);
}

export function showView(answer) {
  const { order, state, simulation } = answer;
  const drives = drivesRobot(answer);
  offerStart(!order.taken, order.taken ? TAKEN : state === "paused" ? PAUSED : reason);
  showWords(answer, drives);
  showLights(answer);
  const isShown = drives && Boolean(simulation?.pose) && state !== "running"; // a scan moves nothing
  byId("floor").hidden = !isShown;
  showScores(isShown ? simulation.course : null);
  if (!isShown) return;
  followRobot(answer);
  const now = JSON.stringify([simulation.pose, answer.robot.motion, innerWidth, innerHeight]);
  if (now !== floor) [floor, drawUntilMs] = [now, performance.now() + SETTLE_MS];
}

export function showLoss(error) {
  const text = error.status ? error.message : "bcid does not answer.";
  offerStart(false, text);
  setMessage(byId("text"), text);
  setMessage(byId("remedy"), "");
}

export function showTiming({ hz, frames, lateFrames }) {
  if (performance.now() - timedMs < TIMING_MS) return;
  timedMs = performance.now();
  const late = (100 * lateFrames / Math.max(frames, 1)).toFixed(1);
  setText(byId("timing"), hz ? `${hz.toFixed(1)} Hz screen, ${late}% of frames late` : "");
}

// Only while something moves, to leave each video frame's time to the flicker.
export function drawView(timeMs) {
  if (performance.now() < drawUntilMs) drawArena(Math.min((timeMs - drawnMs) / 1000, 0.5));
  drawnMs = timeMs;
}
