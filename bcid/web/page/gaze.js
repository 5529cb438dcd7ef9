// The buttons and keys that choose where the simulated subject looks.

import { byId, fillList, hasChanged, setAttribute, setText } from "./dom.js";
import { isMotion, setTarget, targetsOf } from "./targets.js";

const PAD = ["forward", "left", "stop", "right", "back"];
const ARROWS = { forward: "ArrowUp", left: "ArrowLeft", right: "ArrowRight", back: "ArrowDown" };
const TOP_ROW = "1234567890-=";

// The gaze at no light. A target may be named "away", but not "idle".
export const restName = (lights) => (lights.some(({ name }) => name === "away") ? "idle" : "away");

function setButton(button, target, key) {
  setTarget(button, target);
  button.dataset.gaze = target.name;
  button.title = target.label;
  setAttribute(button, "aria-keyshortcuts", key);
  setAttribute(button, "aria-label", `Look at ${target.needsLabel ? target.label : target.name}`);
}

export function showGazeButtons(lights) {
  if (!hasChanged(byId("pad"), lights)) return;
  const targets = targetsOf(lights);
  const pad = targets.some(isMotion) ? PAD.flatMap((name) => targets.filter((t) => t.name === name)) : [];
  const others = targets.filter((target) => !pad.includes(target));
  const stopKey = pad.some(({ name }) => name === "back") ? "S" : "ArrowDown";
  fillList(byId("pad"), "arrow", pad, (button, target) => {
    setButton(button, target, ARROWS[target.name] ?? stopKey);
    button.querySelector("kbd").hidden = button.getAttribute("aria-keyshortcuts") !== "S";
  });
  fillList(byId("choices"), "choice", others, (button, target, index) => {
    const key = TOP_ROW[index];
    setButton(button, target, key);
    setText(button.querySelector("bdi"), target.label);
    setText(button.querySelector("kbd"), key);
  });
  setText(document.querySelector(".by-key"), others.length ? "keys" : "arrow keys");
  setText(document.querySelector(".by-touch"), others.length ? "buttons" : "arrows");
  byId("rest").dataset.gaze = restName(lights);
}
