// The command, each target's evidence, and the recent commands.

import {
  byId, capital, fillList, hertz, setAttribute, setIcon, setText, startDrawing,
} from "./dom.js";

const HISTORY_S = 30;

// Chances fill a bar at 1. Other scores have no fixed scale, so the highest fills its bar.
function shareOf(score, scores, canIdle) {
  const lowest = Math.min(0, ...scores);
  const highest = Math.max(...scores);
  if (canIdle && lowest === 0 && highest <= 1) return score;
  return highest > lowest ? (score - lowest) / (highest - lowest) : 0;
}

function scoreText(score) {
  const size = Math.abs(score);
  return size < 10 ? score.toFixed(2) : size < 1e4 ? score.toFixed(0) : score.toExponential(0);
}

function reason({ state, decision, targets, listening }) {
  if (state === "paused") return "No command is sent during a pause.";
  if (state === "fault") return "No command is sent during a fault.";
  if (listening) return "No command is sent while the LEDs are dark.";
  if (state !== "driving") return "No command is sent until there is fresh EEG.";
  if (!decision?.best) return "The signal cannot be decoded.";
  if (decision.command === "idle") return "No target is clear enough to act on.";
  return `The evidence points to the ${hertz(targets[decision.command])} LED.`;
}

// A full block where the target was the command, and a thin one where it only scored highest.
function drawLane(canvas, target, status) {
  const { pen, height, colour } = startDrawing(canvas);
  // On whole pixels of the screen, or seams would show between the blocks.
  const x = (t) => Math.round(canvas.width * (1 - (status.t - t) / HISTORY_S)) / devicePixelRatio;
  const decisions = status.signal?.decisions ?? [];
  pen.fillStyle = colour(target);
  decisions.forEach(({ t, best, command }, index) => {
    if (target !== best && target !== command) return;
    const thickness = target === command ? height - 10 : 2;
    const end = x(decisions[index + 1]?.t ?? t + status.step_s);
    pen.globalAlpha = target === command ? 1 : 0.5;
    pen.fillRect(x(t), (height - thickness) / 2, end - x(t), thickness);
  });
  const count = decisions.filter((d) => d.command === target && status.t - d.t < HISTORY_S).length;
  setAttribute(canvas, "aria-label", `The command ${count} times in the last ${HISTORY_S} s`);
}

export function showDecision(status) {
  const { state, decision } = status;
  byId("decision").hidden = status.mode.name === "scan"; // its flickers are not the targets
  const command = (state === "driving" && decision?.command) || "idle";
  // After a fault in the EEG, the last decision is old.
  const scores = (state !== "fault" && decision?.best && decision.scores) || {};
  setText(byId("decoder"), `${status.decoder}, every ${status.step_s} s`);
  byId("command").dataset.target = command;
  setIcon(byId("command"), command);
  setText(byId("command-name"), capital(command));
  setText(byId("command-reason"), reason(status));
  fillList(byId("targets"), "target", Object.entries(status.targets), (row, [target, hz]) => {
    const score = scores[target] ?? null;
    const share = score === null ? 0 : shareOf(score, Object.values(scores), status.can_idle);
    Object.assign(row.dataset, { target, chosen: target === command });
    setIcon(row, target);
    setText(row.querySelector("b"), capital(target));
    setText(row.querySelector("small"), target in status.muted ? "muted" : hertz(hz));
    setText(row.querySelector(".score"), score === null ? "–" : scoreText(score));
    row.querySelector("i").style.width = `${100 * share}%`;
    drawLane(row.querySelector("canvas"), target, status);
  });
}
