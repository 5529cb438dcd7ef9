import { drawArena, followRobot } from "./arena.js";
import { bindControls, disableControls, showControls } from "./controls.js";
import { showDecision } from "./decision.js";
import { showDevices } from "./devices.js";
import { byId, setAttribute, setText } from "./dom.js";
import { drawEeg, showEeg } from "./eeg.js";
import { watch } from "./link.js";
import { showProgress } from "./progress.js";
import { showScores } from "./scores.js";
import { showSpectrum } from "./spectrum.js";
import { showLoss, showState } from "./state.js";
import { drivesRobot, MOST_SIDES, targetsOf } from "./targets.js";

const REDRAW_MS = 30;
const lessMotion = matchMedia("(prefers-reduced-motion: reduce)");
let latest = null;
let isLive = false;
let drawnMs = 0;

function show(status) {
  isLive = true;
  showState(status);
  showControls(status);
  showArena(status);
  if (status.signal === undefined) return; // the page is hidden
  showPanels((latest = status));
  if (lessMotion.matches) drawMoving();
}

function showArena(status) {
  const { steerable } = status.simulation;
  const { pose, course } = drivesRobot(status) ? status.simulation : {};
  const drivenM = followRobot(status);
  byId("simulation").hidden = status.mode.name === "scan" || !(pose || steerable);
  byId("floor").hidden = !pose;
  setText(byId("journey"), pose ? `${drivenM.toFixed(1)} m driven` : "");
  showScores(course);
}

function showPanels(status) {
  const isFlowing = Boolean(status.signal) && status.source.connected &&
    !status.faults.some((fault) => fault.kind === "eeg");
  const targets = targetsOf(status.lights);
  const main = document.querySelector("main");
  setAttribute(main, "data-many", targets.length > MOST_SIDES);
  setAttribute(main, "data-labels", targets.some((target) => target.needsLabel));
  showDevices(status, targets);
  showProgress(status, targets);
  showEeg(status.signal, isFlowing, status.source.unit_v);
  showDecision(status, targets);
  showSpectrum(status, targets, isFlowing);
}

function lose(error) {
  isLive = false;
  showLoss(error);
  disableControls();
}

function drawMoving(elapsedS) {
  drawEeg(elapsedS);
  drawArena(elapsedS);
}

// With no answers coming in, nothing else would fit the plots to a new size or theme.
function redraw() {
  if (isLive || !latest) return;
  showPanels(latest);
  drawMoving();
}

function animate(nowMs) {
  requestAnimationFrame(animate);
  if (!isLive || lessMotion.matches || nowMs - drawnMs < REDRAW_MS) return;
  drawMoving(Math.min((nowMs - drawnMs) / 1000, 0.5));
  drawnMs = nowMs;
}

bindControls(); // first, so that Stop works whatever else fails
addEventListener("resize", redraw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
watch(show, lose);
requestAnimationFrame(animate);
