// Buttons and keys.

import { byId, setAttribute, setMessage, setText } from "./dom.js";
import { showGazeButtons } from "./gaze.js";
import { ask, pause, resume } from "./link.js";
import { drivesRobot } from "./targets.js";

const REFUSAL_MS = 6000;
const STOP_FAILED =
  "The stop was not confirmed. Run `bcid pause`, or switch off the robot and the frame.";
const gazeButtons = () => [...document.querySelectorAll("[data-gaze]")];
const decoderButtons = [...document.querySelectorAll("[data-decoder]")];
let refusal = "";
let refusalTimer;

function tell(text, forMs) {
  refusal = text;
  clearTimeout(refusalTimer);
  setMessage(byId("refusal"), text);
  byId("refusal").hidden = !text;
  if (forMs) refusalTimer = setTimeout(() => tell(""), forMs);
}

async function stop() {
  if (await pause(() => tell(STOP_FAILED))) tell("");
}

const showRefusal = (error) => tell(error.status ? error.message : "bcid did not answer.", REFUSAL_MS);
const send = (command, values = {}) => ask(command, values).catch(showRefusal);

// Buttons are only marked as disabled, so that the keyboard's focus keeps its place.
const isEnabled = (button) => button.getAttribute("aria-disabled") === "false";
const enable = (button, enabled) => setAttribute(button, "aria-disabled", !enabled);

function onPress(button, action) {
  button.addEventListener("click", () => isEnabled(button) && action());
}

function onKey(event) {
  if (event.code === "Space" || event.key === " ") {
    event.preventDefault(); // on the way down and up, or it would press the focused button
    if (event.type === "keydown" && !event.repeat) stop();
  } else if (event.type === "keydown" && !(event.altKey || event.ctrlKey || event.metaKey)) {
    const keyOf = (button) => button.getAttribute("aria-keyshortcuts").toLowerCase();
    const button = gazeButtons().find((button) => keyOf(button) === event.key.toLowerCase());
    if (!button || !isEnabled(button)) return;
    event.preventDefault();
    if (!event.repeat) button.click();
  }
}

export function bindControls() {
  addEventListener("keydown", onKey, true);
  addEventListener("keyup", onKey, true);
  // On the way down as well, as a hurried finger that slides makes no click.
  for (const kind of ["pointerdown", "click"]) byId("stop").addEventListener(kind, stop);
  onPress(byId("resume"), () => resume(stop).catch(showRefusal));
  onPress(byId("restart"), () => send("course"));
  onPress(byId("test"), () => send(byId("test").dataset.command));
  byId("steering").addEventListener("click", ({ target }) => {
    const button = target.closest("[data-gaze]");
    if (button && isEnabled(button)) send("gaze", { gaze: button.dataset.gaze || null });
  });
  for (const button of decoderButtons) {
    onPress(button, () => send("decoder", { name: button.dataset.decoder }));
  }
}

export function showControls(status) {
  const { state, simulation, lights, decoder, can_idle: canIdle, mode } = status;
  const isFree = mode.name === "free";
  const maySteer = simulation.steerable && mode.name !== "scan";
  if (state === "paused" && refusal === STOP_FAILED) tell("");
  enable(byId("resume"), state === "paused");
  enable(byId("restart"), true);
  enable(byId("test"), true);
  byId("test").hidden = !isFree && !mode.can_end;
  byId("test").dataset.command = isFree ? "test" : "end_test";
  setText(byId("test"), isFree ? "Start a cued test" : "End the test");
  byId("steering").hidden = !simulation.steerable;
  showGazeButtons(lights);
  const chosen = simulation.chosen_gaze;
  const isResting = chosen !== null && !lights.some(({ name }) => name === chosen);
  for (const button of gazeButtons()) {
    enable(button, maySteer);
    setAttribute(button, "aria-pressed", button.id === "rest" ? isResting : button.dataset.gaze === (chosen ?? ""));
  }
  for (const button of decoderButtons) {
    enable(button, isFree);
    setAttribute(button, "aria-pressed", button.dataset.decoder === decoder);
  }
  const [seldom, still] = drivesRobot(status)
    ? ["the robot seldom moves", "the robot still wanders"]
    : ["it seldom picks a target", "it still picks one"];
  setText(byId("decoder-note"), canIdle
    ? `Waits for clear evidence. Choose Rest, and ${seldom}.`
    : `Always picks a target. Choose Rest, and ${still}.`);
}

// Stop stays: it may get through where watching does not.
export function disableControls() {
  for (const button of document.querySelectorAll("button:not(#stop)")) enable(button, false);
}
