// The frame's LEDs and cue, and the link to each device.

import { byId, fillList, hertz, setAttribute, setIcon, setText } from "./dom.js";

const EEG_FAULTS = ["eeg", "rate", "lag", "signal", "layout", "mains"];
const MOTIONS = { left: "turning left", right: "turning right", forward: "going forward" };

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

function showLinks({ source, frame, robot, faults, recording }) {
  const stream = source.rate_hz && `${source.driver}, ${hertz(source.rate_hz)}`;
  const isTroubled = faults.some(({ kind }) => EEG_FAULTS.includes(kind));
  const rows = [
    link("EEG", source, stream, isTroubled),
    source.lost_samples && loss(source, faults),
    link("Frame", frame, frame.refresh_hz && `${frame.driver}, ${frame.refresh_hz.toFixed(0)} Hz`),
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

export function showDevices(status) {
  const { frame, targets, simulation } = status;
  const isOurs = frame.driver !== "none";
  const leds = Object.keys({ ...targets, ...frame.lit });
  const light = Object.keys(frame.lit).length ? "Flickering" : "Dark";
  const summary = isOurs ? light : "Not run by bcid";
  setText(byId("frame-state"), frame.cue ? `Cue: ${frame.cue}` : summary);
  fillList(byId("leds"), "led", leds, (row, led) => {
    const hz = (isOurs ? frame.lit : targets)[led];
    const text = `${led === frame.cue ? "Cue, " : ""}${hz ? hertz(hz) : "dark"}`;
    Object.assign(row.dataset, { target: led, lit: Boolean(hz), cue: led === frame.cue });
    setAttribute(row, "aria-label", `${led}: ${text}`);
    setIcon(row, led);
    setText(row.querySelector("small"), text);
  });
  byId("stimulus").hidden = !status.stimulus;
  setAttribute(byId("stimulus"), "href", `stimulus${location.search}`);
  byId("gaze").hidden = !simulation.has_subject;
  setText(byId("gaze-name"), simulation.gaze ?? "away");
  showLinks(status);
}
