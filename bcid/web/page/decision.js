// The command, each target's evidence, and the recent commands.

import { byId, fillList, hertz, setAttribute, setText, startDrawing } from "./dom.js";
import { lightWord, setTarget } from "./targets.js";

const HISTORY_S = 30;
const IDLE = { name: "idle", label: "Idle", icon: "M7 12h10", colour: "soft" };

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

function reason(status, chosen) {
  const { state, decision, listening } = status;
  const light = lightWord(status);
  if (chosen !== IDLE) return `The evidence points to the ${hertz(chosen.hz)} ${light}.`;
  // The last decision may be older than a pause or a fault.
  if (state === "paused") return "No command is sent during a pause.";
  if (state === "fault") return "No command is sent during a fault.";
  const reasons = {
    dark: `No command is sent while the ${light}s are dark.`,
    poor_signal: "The signal cannot be decoded.",
    not_permitted: "No command is sent until there is fresh EEG.",
    no_evidence: "No target is clear enough to act on.",
  };
  if (state !== "driving") return listening ? reasons.dark : reasons.not_permitted;
  return reasons[decision?.reason] ?? reasons.no_evidence;
}

// A full block where the target was the command, and a thin one where it only scored highest.
function drawLane(canvas, { name: target, colour: colourName }, status) {
  const { pen, height, colour } = startDrawing(canvas);
  // On whole pixels of the screen, or seams would show between the blocks.
  const x = (t) => Math.round(canvas.width * (1 - (status.t - t) / HISTORY_S)) / devicePixelRatio;
  const decisions = status.signal?.decisions ?? [];
  pen.fillStyle = colour(colourName);
  decisions.forEach(({ t, best, command }, index) => {
    if (target !== best && target !== command) return;
    const thickness = target === command ? 0.64 * height : 2;
    const end = x(decisions[index + 1]?.t ?? t + status.step_s);
    pen.globalAlpha = target === command ? 1 : 0.5;
    pen.fillRect(x(t), (height - thickness) / 2, end - x(t), thickness);
  });
  const count = decisions.filter((d) => d.command === target && status.t - d.t < HISTORY_S).length;
  setAttribute(canvas, "aria-label", `The command ${count} times in the last ${HISTORY_S} s`);
}

export function showDecision(status, targets) {
  const { state, decision } = status;
  byId("decision").hidden = status.mode.name === "scan"; // its flickers are not the targets
  const chosen = targets.find(({ name }) => state === "driving" && name === decision?.command) ?? IDLE;
  // After a fault in the EEG, the last decision is old.
  const scores = new Map(Object.entries((state !== "fault" && decision?.best && decision.scores) || {}));
  setText(byId("decoder"), `${status.decoder}, every ${status.step_s} s`);
  setTarget(byId("command"), chosen);
  setText(byId("command-name"), chosen.label);
  setText(byId("command-reason"), reason(status, chosen));
  fillList(byId("targets"), "target", targets, (row, target) => {
    const score = scores.get(target.name) ?? null;
    const share = score === null ? 0 : shareOf(score, [...scores.values()], status.can_idle);
    setTarget(row, target);
    setAttribute(row, "data-chosen", target === chosen);
    setAttribute(row, "title", target.label);
    setText(row.querySelector("b"), target.label);
    setText(row.querySelector("small"), Object.hasOwn(status.muted, target.name) ? "muted" : hertz(target.hz));
    setText(row.querySelector(".score"), score === null ? "–" : scoreText(score));
    row.querySelector("i").style.width = `${100 * share}%`;
    drawLane(row.querySelector("canvas"), target, status);
  });
}
