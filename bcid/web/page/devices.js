// The frame's lights and cue, and the link to each device.

import { byId, fillList, hertz, setAttribute, setIcon, setText } from "./dom.js";
import { restName } from "./gaze.js";
import { PLACES, setGrid, setTarget, sidesOf, unnamedLight } from "./targets.js";

const EEG_FAULTS = ["eeg", "rate", "lag", "signal", "layout", "mains"];
const MOTIONS = { left: "turning left", right: "turning right", forward: "going forward", back: "reversing" };

function link(name, device, details, isWorrying = false) {
  if (device.driver === "none") return { name, mark: "idle", text: "none" };
  if (!device.connected) return { name, mark: "bad", text: `${device.driver}, not connected` };
  return { name, mark: isWorrying ? "warn" : "good", text: details ?? device.driver };
}

function battery({ volts, percent, low }) {
  const charge = percent !== null && `${percent}%`;
  const parts = [low && "low", volts !== null && `${volts.toFixed(1)} V`, charge];
  return { name: "Battery", mark: low ? "warn" : "good", text: parts.filter(Boolean).join(", ") };
}

function loss({ lost_samples: samples, lost_share: share }, faults) {
  const mark = faults.some(({ kind }) => kind === "loss") ? "warn" : "good";
  return { name: "Lost", mark, text: `${(100 * share).toFixed(1)}% now, ${samples} samples in all` };
}

function phaseRow({ known, text, remedy }) {
  const mark = known ? "good" : remedy ? "warn" : "idle";
  return { name: "Phase", mark, text: `${text} ${remedy.replaceAll("`", "")}`.trim() };
}

function challengesRow({ given, failed }) {
  return { name: "Challenges", mark: failed ? "warn" : "good", text: `${given} given, ${failed} failed` };
}

function showLinks({ source, frame, robot, faults, recording, phase, challenges }) {
  const stream = source.rate_hz && `${source.driver}, ${hertz(source.rate_hz)}`;
  const isTroubled = faults.some(({ kind }) => EEG_FAULTS.includes(kind));
  const rows = [
    link("EEG", source, stream, isTroubled),
    source.lost_samples && loss(source, faults),
    link("Frame", frame, frame.refresh_hz && `${frame.driver}, ${frame.refresh_hz.toFixed(0)} Hz`),
    frame.connected && phaseRow(phase),
    (challenges.on || challenges.given) && challengesRow(challenges),
    link("Robot", robot, `${robot.driver}, ${MOTIONS[robot.motion] ?? "standing"}`),
    robot.battery && battery(robot.battery),
    recording && { name: "Recording", mark: "good", text: "on" },
  ];
  fillList(byId("devices"), "device", rows.filter(Boolean), (row, { name, mark, text }) => {
    row.dataset.mark = mark;
    setIcon(row, mark);
    setText(row.querySelector("b"), name);
    setText(row.querySelector("span"), text);
  });
}

function showLights(frame, targets) {
  const isOurs = frame.driver !== "none";
  const lit = new Map(Object.entries(frame.lit));
  const unnamed = [...lit.keys()].filter((name) => !targets.some((target) => target.name === name));
  const lights = [...targets, ...unnamed.map((name) => unnamedLight(PLACES.indexOf(name)))];
  const sides = sidesOf(lights, isOurs && frame.driver !== "screen");
  setAttribute(byId("leds").parentElement, "data-layout", sides ? "sides" : "rows");
  setGrid(byId("leds"), lights.length);
  fillList(byId("leds"), "led", lights, (row, light, index) => {
    const hz = isOurs ? lit.get(light.name) : light.hz;
    const isCue = light.name === frame.cue;
    const text = `${isCue && sides ? "Cue, " : ""}${hz ? hertz(hz) : "dark"}`;
    setTarget(row, light);
    Object.assign(row.dataset, { side: sides?.[index] ?? "", lit: Boolean(hz), cue: isCue });
    setAttribute(row, "title", light.label);
    setAttribute(row, "aria-label", `${light.label}: ${text}`);
    setText(row.querySelector("bdi"), light.needsLabel ? light.label : "");
    setText(row.querySelector("small"), text);
  });
}

export function showDevices(status, targets) {
  const { frame, lights, simulation } = status;
  const labelOf = (name) => lights.find((light) => light.name === name)?.label;
  const light = Object.keys(frame.lit).length ? "Flickering" : "Dark";
  const summary = frame.driver === "none" ? "Not run by bcid" : light;
  setText(byId("frame-state"), frame.cue ? `Cue: ${labelOf(frame.cue)}` : summary);
  showLights(frame, targets);
  byId("stimulus").hidden = !status.stimulus;
  setAttribute(byId("stimulus"), "href", `stimulus${location.search}`);
  byId("gaze").hidden = !simulation.has_subject;
  setText(byId("gaze-name"), labelOf(simulation.gaze) ?? restName(lights));
  showLinks(status);
}
