// The header: the state in plain words, and the faults beside it.

import { byId, fillList, setAttribute, setIcon, setMessage, setText } from "./dom.js";
import { drivesRobot, lightWord } from "./targets.js";

const STATES = {
  driving: ["Driving", "good"],
  running: ["Running", "good"],
  waiting: ["Waiting", "wait"],
  paused: ["Paused", "pause"],
  fault: ["Stopped by a fault", "warn"],
  connecting: ["Connecting", "wait"],
  lost: ["Not live", "lost"],
};
const DECODING = ["Decoding", "good"];
let answeredAt = null;

function show(state, cause, remedy, drives = true) {
  const [title, icon] = state === "driving" && !drives ? DECODING : STATES[state] ?? [state, "wait"];
  setAttribute(document.body, "data-state", state);
  document.querySelector("main").inert = state === "lost" || state === "connecting";
  setIcon(document.querySelector(".state"), icon);
  setText(byId("state-title"), title);
  setMessage(byId("state-cause"), cause);
  setMessage(byId("state-remedy"), remedy);
  setText(document.querySelector("title"), `${title} · ${byId("subject").textContent} · bcid`);
}

function drivingText(status) {
  const { mode, simulation } = status;
  const light = lightWord(status);
  if (mode.name === "test") return `A cued test is running. Look at the ${light} that is cued.`;
  if (!drivesRobot(status)) {
    return `The decoder finds the ${light} that the ${simulation.has_subject ? "simulated " : ""}subject looks at.`;
  }
  return simulation.has_subject
    ? `A simulated subject looks at ${light === "LED" ? "an LED" : "a light"}. The decoder reads their EEG, and steers.`
    : `The robot follows the ${light} that the subject looks at.`;
}

export function showState(status) {
  const { state, text, remedy } = status;
  answeredAt = new Date();
  setText(byId("subject"), status.subject);
  if (state === "paused") show(state, text, "Press Resume to go on.");
  else show(state, state === "driving" ? drivingText(status) : text, remedy, drivesRobot(status));
  const others = status.faults.filter((fault) => fault.cause !== text);
  fillList(byId("warnings"), "warning", others, (row, fault) => {
    row.dataset.stops = fault.stops;
    setMessage(row.querySelector("span"), `${fault.cause} ${fault.remedy}`);
  });
}

// `error` is null while the page is only catching up.
export function showLoss(error) {
  if (!error) {
    show("connecting", "", "");
  } else if (error.status === 401) {
    show("lost", "bcid has restarted.", "Open the new address that `bcid status` gives.");
  } else if (error.status) {
    show("lost", error.message, "Stop still works.");
  } else {
    const since = answeredAt ? ` since ${answeredAt.toLocaleTimeString()}` : "";
    show("lost", `No answer from bcid${since}.`,
      "The robot may still be driving. Check with `bcid status`.");
  }
}
