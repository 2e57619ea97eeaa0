// What the cards for tuning and sweeping share: a button that starts and stops a job, and a line for its progress.
import { byId } from "./dom.js";
import { errorText } from "./server.js";

export function setNote(card, text, stage) {
  byId(`${card}-note`).textContent = text;
  byId(card).dataset.stage = stage;
}

// `work` takes the signal that stops it, and sets the last note itself.
export function onRun(card, work) {
  const button = byId(`${card}-run`);
  const label = button.textContent;
  let running;
  button.addEventListener("click", async () => {
    if (running) return running.abort();
    running = new AbortController();
    button.textContent = "Stop";
    setNote(card, "Starting", "running");
    try {
      await work(running.signal);
      if (byId(card).dataset.stage === "running") throw new Error("The job was stopped by another; start it again.");
    } catch (error) {
      if (running.signal.aborted) setNote(card, "Stopped.", "stopped");
      else setNote(card, errorText(error), "error");
    }
    [running, button.textContent] = [undefined, label];
  });
}
