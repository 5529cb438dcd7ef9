// How both pages name, mark, colour and arrange the targets. Names and labels are users' text, so
// they are looked up only in Maps and arrays.

import { capital, setAttribute, setText } from "./dom.js";

// As `PLACES` in ports.py. The first four are left, right, top and bottom.
export const PLACES = ["left", "right", "forward", "stop", "5", "6", "7", "8", "9", "10", "11", "12"];
export const MOST_SIDES = 5; // any more targets go in rows
const N_LEDS = 4;
const ICONS = new Map(Object.entries({
  left: "M19 12H5m6-6-6 6 6 6",
  right: "M5 12h14m-6-6 6 6-6 6",
  forward: "M12 19V5m-6 6 6-6 6 6",
  back: "M12 5v14m-6-6 6 6 6-6",
  stop: "M8 6.5h8A1.5 1.5 0 0 1 17.5 8v8a1.5 1.5 0 0 1-1.5 1.5H8A1.5 1.5 0 0 1 6.5 16V8A1.5 1.5 0 0 1 8 6.5z",
}));
const SIDES = ["left", "right", "top", "bottom"];
const DRIVING_SIDES = { left: "left", right: "right", forward: "top", back: "bottom", stop: "corner" };

export const isMotion = ({ name }) => ICONS.has(name) && name !== "stop";
export const drivesRobot = ({ lights, robot }) => robot.driver !== "none" && lights.some(isMotion);
export const lightWord = ({ lights, frame }) =>
  (frame.driver === "screen" || lights.length > N_LEDS ? "light" : "LED");

// A short mark for each label: its first letter or two if those all differ, or else its number.
function marksOf(labels) {
  const starts = (length) => labels.map((label) => capital([...label].slice(0, length).join("")));
  const numbers = labels.map((_, index) => `${index + 1}`);
  const isDistinct = (marks) => new Set(marks).size === marks.length;
  return [starts(1), starts(2)].find(isDistinct) ?? numbers;
}

// The status's `lights`, each with an icon if it has a driving name, and else with a mark.
export function targetsOf(lights) {
  const others = lights.filter(({ name }) => !ICONS.has(name));
  const marks = marksOf(others.map(({ label }) => label));
  return lights.map((light) => {
    const [icon, index] = [ICONS.get(light.name), others.indexOf(light)];
    const needsLabel = !icon || light.label !== light.name || !lights.some(isMotion);
    const label = needsLabel ? light.label : capital(light.name);
    if (icon) return { ...light, label, needsLabel, icon, colour: light.name };
    // The first numbered colours resemble those of the driving names.
    const colour = `target-${lights.length - others.length + index + 1}`;
    return { ...light, needsLabel, mark: marks[index], colour };
  });
}

// What a scan lights where there is no target.
export const unnamedLight = (place) => ({ name: PLACES[place], label: "", place, colour: "accent" });

// Each light's side of the centre, or null if they go in rows, in the order of the subject file.
export function sidesOf(lights, hasLeds = false) {
  if (lights.length === MOST_SIDES && lights.every(({ icon }) => icon)) {
    return lights.map(({ name }) => DRIVING_SIDES[name]);
  }
  if (lights.some(({ place }) => place >= N_LEDS)) return null;
  // Without `led`, targets take the places in order, except that `stop` has the bottom.
  const isPlaced = lights.filter(({ name }) => name !== "stop").some(({ place }, index) => place !== index);
  return hasLeds || isPlaced || lights.some(isMotion) ? lights.map(({ place }) => SIDES[place]) : null;
}

// Tells the style sheet the rows and columns of a wide grid that is nearly square.
export function setGrid(element, count) {
  const rows = Math.floor(Math.sqrt(count));
  element.style.setProperty("--few", rows);
  element.style.setProperty("--many", Math.ceil(count / rows));
}

// Colours `element`, and draws the target's icon or mark in its <svg>.
export function setTarget(element, { name, icon = "", mark = "", colour }) {
  const svg = element.querySelector("svg");
  if (!svg.firstChild) {
    setAttribute(svg, "viewBox", "0 0 24 24");
    svg.append(...["path", "text"].map((tag) => document.createElementNS(svg.namespaceURI, tag)));
    for (const axis of ["x", "y"]) setAttribute(svg.lastChild, axis, 12);
  }
  setAttribute(element, "data-target", name);
  element.style.setProperty("--hue", `var(--${colour})`);
  setAttribute(svg.firstChild, "d", icon);
  setAttribute(svg, "data-letters", [...mark].length);
  setText(svg.lastChild, mark);
}
