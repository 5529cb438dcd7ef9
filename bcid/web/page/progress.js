// A cued test's score, or a scan's progress.

import { byId, create, fillList, hasChanged, hertz, setIcon, setText } from "./dom.js";

const [ACCURACY, ITR] = ["Accuracy", "ITR, bits/min"];
const INVITATION = {
  title: "Cued test",
  figures: [[ACCURACY, "–"], [ITR, "–"]],
  note: "The frame cues one LED after another, and each decision is scored against its cue. " +
    "The robot keeps driving.",
};

function testView(test, isRunning, simulated) {
  const idle = test.done - test.right - test.wrong;
  const ending = isRunning ? "" : test.done < test.cues ? "Ended at " : "Finished, ";
  return {
    title: simulated ? "Cued test, simulated" : "Cued test",
    count: `${ending}${test.done} of ${test.cues} cues`,
    share: isRunning ? test.done / test.cues : undefined,
    figures: [
      [ACCURACY, test.done ? `${Math.round(100 * test.accuracy)}%` : "–"],
      [ITR, test.done ? test.itr_bits_per_min.toFixed(1) : "–"],
    ],
    note: `Commands: ${test.right} right, ${test.wrong} wrong, ${idle} idle`,
    test,
  };
}

function scanView({ done, total, frequency_hz: hz, remaining_s: remainingS }) {
  const seconds = Math.ceil(remainingS);
  return {
    title: "Frequency scan",
    count: `${done} of ${total} flickers`,
    share: done / (total || 1),
    figures: [
      ["Showing", hz ? hertz(hz) : "Rest"],
      ["Time left", `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`],
    ],
    note: "The subject keeps still, and looks at the one LED that flickers.",
  };
}

function viewOf({ mode, last_mode: last, simulated }) {
  if (mode.name === "scan") return scanView(mode);
  if (mode.name === "test") return testView(mode, true, simulated);
  if (mode.name !== "free") return { title: mode.name, note: mode.summary };
  return last?.name === "test" && last.done ? testView(last, false, simulated) : INVITATION;
}

function heading(target, scope) {
  const cell = create("th");
  Object.assign(cell, { scope, title: target, ariaLabel: target });
  cell.dataset.target = target;
  cell.append(byId("led").content.querySelector("svg").cloneNode(true));
  setIcon(cell, target);
  return cell;
}

function showMatrix({ targets, confusion }) {
  const body = byId("confusion-rows");
  if (!hasChanged(body, [targets, confusion])) return;
  const most = Math.max(1, ...confusion.flat());
  body.replaceChildren();
  body.insertRow().append(create("td"), ...targets.map((t) => heading(t, "col")));
  confusion.forEach((counts, index) => {
    const row = body.insertRow();
    row.append(heading(targets[index], "row"));
    for (const count of counts) {
      const cell = Object.assign(row.insertCell(), { textContent: count });
      cell.style.setProperty("--share", `${35 * count / most}%`);
    }
  });
}

export function showProgress(status) {
  const { title, count = "", share, figures = [], note, test } = viewOf(status);
  setText(byId("progress-title"), title);
  setText(byId("progress-count"), count);
  setText(byId("progress-note"), note);
  Object.assign(byId("progress-bar"), { hidden: share === undefined, value: share ?? 0 });
  fillList(byId("figures"), "figure", figures, (row, [name, value]) => {
    setText(row.querySelector("dt"), name);
    setText(row.querySelector("dd"), value);
  });
  byId("confusion").hidden = !test;
  if (test) showMatrix(test);
}
