// The page asks and the daemon answers, so a stalled page costs the daemon nothing.

const POLL_MS = 125;
const RETRY_MS = 1000;
const PATIENCE_MS = 2000;
const SLOW_COMMAND_MS = 10000; // one may wait for the disk, or load a decoder
const STOP_TRIES = 3;
const URGENT = ["pause", "screen"];
const token = new URLSearchParams(location.search).get("token") ?? "";
const headers = { Authorization: `Bearer ${token}` };
let pauses = 0;

// Rejects with an error whose `status` is the HTTP status, or undefined if nothing answered.
export async function ask(command, values) {
  const response = await fetch(`api/${command}`, {
    method: values ? "POST" : "GET",
    body: values && JSON.stringify(values),
    headers,
    signal: AbortSignal.timeout(values && !URGENT.includes(command) ? SLOW_COMMAND_MS : PATIENCE_MS),
    keepalive: command === "pause",
  });
  const reply = await response.json();
  if (!response.ok) throw Object.assign(new Error(reply.error), { status: response.status });
  return reply;
}

// Calls `onFailure` after each try that fails, and resolves to whether the daemon has confirmed.
export async function pause(onFailure = () => {}) {
  pauses += 1;
  for (let tries = 0; tries < STOP_TRIES; tries += 1) {
    if (await ask("pause", {}).catch(() => onFailure())) return true;
  }
  return false;
}

// A stop that is pressed meanwhile may reach the daemon first, so `stop` is then called again.
export async function resume(stop) {
  const before = pauses;
  await ask("resume", {}).finally(() => pauses !== before && stop());
}

// For a request that must outlive the page.
export function tell(command, values) {
  fetch(`api/${command}`, { method: "POST", body: JSON.stringify(values), headers, keepalive: true })
    .catch(() => {});
}

export async function watch(onStatus, onLoss) {
  let wake = () => {};
  let answeredMs = performance.now();
  // A browser all but freezes a hidden page, so what it shows on its return may be old.
  document.addEventListener("visibilitychange", () => {
    if (!document.hidden && performance.now() - answeredMs > PATIENCE_MS) onLoss(null);
    wake();
  });
  for (;;) {
    let waitMs = document.hidden ? RETRY_MS : POLL_MS;
    let status;
    try {
      status = await ask(document.hidden ? "status" : "signal");
      answeredMs = performance.now();
      onStatus(status);
    } catch (error) {
      if (status) reportError(error); // the fault is the page's own
      onLoss(error);
      if (error.status === 401) return; // this token will never work again
      waitMs = RETRY_MS;
    }
    await new Promise((resolve) => setTimeout((wake = resolve), waitMs));
  }
}
