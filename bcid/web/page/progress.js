// A cued test's score, or a scan's progress.

import { byId, create, fillList, fromTemplate, hasChanged, hertz, setText } from "./dom.js";
import { drivesRobot, lightWord, setTarget } from "./targets.js";

const [ACCURACY, ITR] = ["Accuracy", "ITR, bits/min"];

function invitation(status) {
  const method = `The frame cues one ${lightWord(status)} after another, and each decision is scored against its cue.`;
  return {
    title: "Cued test",
    figures: [[ACCURACY, "–"], [ITR, "–"]],
    note: drivesRobot(status) ? `${method} The robot keeps driving.` : method,
  };
}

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

function scanView({ done, total, frequency_hz: hz, remaining_s: remainingS }, light) {
  const seconds = Math.ceil(remainingS);
  return {
    title: "Frequency scan",
    count: `${done} of ${total} flickers`,
    share: done / (total || 1),
    figures: [
      ["Showing", hz ? hertz(hz) : "Rest"],
      ["Time left", `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`],
    ],
    note: `The subject keeps still, and looks at the one ${light} that flickers.`,
  };
}

function viewOf(status) {
  const { mode, last_mode: last, simulated } = status;
  if (mode.name === "scan") return scanView(mode, lightWord(status));
  if (mode.name === "test") return testView(mode, true, simulated);
  if (mode.name !== "free") return { title: mode.name, note: mode.summary };
  return last?.name === "test" && last.done ? testView(last, false, simulated) : invitation(status);
}

function heading(target, scope) {
  const cell = create("th", fromTemplate("matrix-heading"));
  Object.assign(cell, { scope, title: target.label, ariaLabel: target.label });
  setTarget(cell, target);
  setText(cell.querySelector("bdi"), target.label);
  return cell;
}

function showMatrix({ targets: names, confusion }, current) {
  // A reload since the test may have removed one of its targets.
  const targets = names.map((name) =>
    current.find((target) => target.name === name) ?? { name, label: name, mark: "?", colour: "soft" });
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

export function showProgress(status, targets) {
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
  if (test) showMatrix(test, targets);
}
