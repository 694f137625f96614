// The sounds, and the button that mutes them. They are synthesised, so the page loads no audio.

import { $, setText } from "./dom.js";

// Pitches in Hz, one after another. No two tunes are alike, so that a pilot who is watching the sky can tell them apart.
const TUNES = {
  good: [660, 880],
  notice: [660, 880],
  caution: [880, 660, 880, 660],
  bad: [1320, 1320, 1320, 1320, 1320, 1320],
  stale: [440, 330, 220],
};
const NOTE = 0.16;
const STORED = "phasewise.muted";

const audio = new AudioContext();
let muted = false;
let busyUntil = 0;
try {
  muted = localStorage.getItem(STORED) === "yes";
} catch {
  // A browser that keeps nothing starts with the sound on.
}

export function play(tune) {
  // A suspended context would keep the notes, and play them when they are no longer true.
  if (muted || audio.state !== "running" || busyUntil > audio.currentTime + 2) return;
  let start = Math.max(audio.currentTime, busyUntil);
  for (const frequency of TUNES[tune]) {
    const note = new OscillatorNode(audio, { type: "triangle", frequency });
    const loudness = new GainNode(audio, { gain: 0 });
    loudness.gain.setTargetAtTime(0.5, start, 0.005).setTargetAtTime(0, start + 0.7 * NOTE, 0.01);
    note.connect(loudness).connect(audio.destination);
    note.start(start);
    note.stop((start += NOTE));
  }
  busyUntil = start + NOTE;
}

// Browsers allow no sound before the first click or key on a page.
const blocked = () => !muted && audio.state !== "running";

function showState() {
  setText("sound", muted ? "Sound off" : blocked() ? "Click for sound" : "Sound on");
  $("sound").className = muted || blocked() ? "caution" : "";
}

$("sound").addEventListener("click", async () => {
  if (!blocked()) muted = !muted;
  try {
    localStorage.setItem(STORED, muted ? "yes" : "no");
  } catch {
    // The choice then lasts until the page is closed.
  }
  showState();
  await audio.resume();
  play("good");
});
for (const kind of ["click", "keydown"]) {
  addEventListener(kind, ({ target }) => target === $("sound") || audio.resume());
}
audio.addEventListener("statechange", showState);
showState();
