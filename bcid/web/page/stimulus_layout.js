// Where the stimulus page puts each light, and what it writes on it.

import { byId, hasChanged, setAttribute, setText } from "./dom.js";
import { squares } from "./flicker.js";
import { setGrid, setTarget, sidesOf, targetsOf, unnamedLight } from "./targets.js";

// A scan's place stays through its breaks, so that the subject knows where to look.
const unnamedPlaces = new Set();

// The style sheet chooses a size of type from these lengths, so nothing has to be measured.
function setLabel(element, text) {
  setText(element, text);
  element.style.setProperty("--letters", text.length);
  element.style.setProperty("--longest-word", Math.max(...text.split(" ").map((word) => word.length)));
}

function arrange(lights) {
  const sides = sidesOf(lights);
  setAttribute(document.body, "data-layout", sides ? "sides" : "rows");
  setAttribute(document.body, "data-lights", lights.length);
  setGrid(byId("board"), lights.length);
  for (const { element } of squares) element.hidden = true;
  lights.forEach((light, index) => {
    const { element } = squares[light.place];
    element.hidden = false;
    element.style.order = index;
    setTarget(element, light);
    setAttribute(element, "data-side", sides?.[index] ?? "");
    setAttribute(element, "aria-label", light.label);
    setLabel(element.querySelector("bdi"), light.needsLabel ? light.label : "");
  });
}

// Every place that the order lights or cues is in view afterwards.
export function showLights({ lights, order, state, decision, muted }) {
  if (hasChanged(unnamedPlaces, lights)) unnamedPlaces.clear();
  squares.forEach(({ place }, index) => {
    const isUsed = order.frequencies_hz[index] || order.cue === place;
    if (isUsed && !lights.some((light) => light.place === index)) unnamedPlaces.add(index);
  });
  if (hasChanged(byId("board"), [lights, ...unnamedPlaces])) {
    arrange([...targetsOf(lights), ...[...unnamedPlaces].map(unnamedLight)]);
  }
  for (const { name, place } of lights) {
    const { element } = squares[place];
    setAttribute(element, "data-chosen", state === "driving" && decision?.command === name);
    setAttribute(element, "data-muted", Object.hasOwn(muted ?? {}, name));
  }
}
