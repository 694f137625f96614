// Listens to the station and draws one vehicle. The page counts as stale whenever the station itself falls silent.

import { showBanner, showOptions, showPhases } from "./advice.js";
import { showControls } from "./controls.js";
import { $, clockFace, element, fill, setText } from "./dom.js";
import { showComponents, showExplanation } from "./health.js";
import { drawHistory } from "./history.js";
import { drawMap } from "./map.js";
import { play } from "./sound.js";

const SILENCE_MS = 2000;

let stream = null;
let heardAt = performance.now();
let wanted = null;
let lines = new Map(); // each vehicle's line, as it last was
let logEnded = false;

function listen() {
  stream?.close();
  wanted = new URLSearchParams(location.hash.slice(1)).get("vehicle");
  stream = new EventSource(wanted === null ? "events" : `events?${new URLSearchParams({ vehicle: wanted })}`);
  let vehicle = null;
  stream.onmessage = (event) => {
    const view = JSON.parse(event.data);
    // An update leaves out the bulky parts that have not changed.
    vehicle = view.vehicle && { ...vehicle, ...view.vehicle };
    sound(view.vehicles);
    show({ ...view, vehicle });
    // Only after drawing: a page that cannot draw is stale too.
    heardAt = performance.now();
    document.body.classList.remove("lost");
  };
  // A hidden tab's timers may run only once a minute, but its errors come at once.
  stream.onerror = watch;
}

// Every vehicle sounds, not only the one that is shown.
function sound(vehicles) {
  for (const { name, stale, alerts, headline } of vehicles) {
    const before = lines.get(name);
    if (before && stale && !before.stale) play("stale");
    else if (before && !stale && alerts > before.alerts) play(headline.tone);
  }
  lines = new Map(vehicles.map((line) => [line.name, line]));
}

function markStale(cause, title) {
  $("stale").hidden = !cause;
  setText("stale-cause", cause ?? "");
  document.body.classList.toggle("stale", Boolean(cause));
  document.title = cause ? "STALE - Phasewise" : title;
}

function show({ vehicles, vehicle, trouble, note, playback }) {
  // The address holds the vehicle, so that the page stays with it when another one appears.
  if (vehicle && wanted === null) location.replace(`#${new URLSearchParams({ vehicle: vehicle.name })}`);
  const tabs = vehicles.map(({ name, stale, headline }) => ({ name, stale: Boolean(stale), headline }));
  fill("vehicles", [tabs, vehicle?.name, note], () => [...tabs.map((line) => tab(line, vehicle)), note ?? ""]);
  showPlayback(playback);
  const decision = vehicle?.decision;
  document.querySelector("main").hidden = $("advice").hidden = !decision;
  $("waiting").hidden = Boolean(decision);
  setText("waiting", wanted === null ? "Waiting for a vehicle on the broker." : `Waiting for advice for ${wanted}.`);
  setText("clock", !decision ? "" : !decision.task ? "On the ground" : flightTime(decision.t, vehicle.took_off));
  $("controls").hidden = !decision || !vehicle.simulated;
  markStale(vehicle?.stale ?? trouble, vehicle?.headline?.action ? `${vehicle.name}: ${vehicle.headline.action}` : "Phasewise");
  if (!decision) return;
  // The pictures come last, as they fill the room that the rest leaves.
  const parts = [showBanner, showOptions, showPhases, showComponents, showExplanation, showEvents, showControls];
  for (const draw of [...parts, drawMap, drawHistory]) draw(vehicle);
}

const flightTime = (t, tookOff) => (tookOff === null ? "In flight" : `In flight ${clockFace(t - tookOff)}`);

function showPlayback(playback) {
  logEnded = Boolean(playback?.ended);
  document.body.classList.toggle("ended", logEnded);
  $("playback").hidden = !playback;
  if (!playback) return;
  const { name, speed } = playback;
  setText("playback", logEnded ? `Replay of ${name} has ended` : `Replay of ${name}${speed === 1 || !speed ? "" : ` at ${speed}×`}`);
}

function tab({ name, stale, headline }, current) {
  const advice = [headline?.action ?? "no advice", headline?.then].filter(Boolean).join(" → ");
  const label = element("span", "", stale ? "STALE" : advice);
  const button = element("button", stale ? "bad" : (headline?.tone ?? "idle"), element("b", "", name), label);
  button.setAttribute("aria-current", name === current?.name);
  button.addEventListener("click", () => (location.hash = new URLSearchParams({ vehicle: name })));
  return button;
}

function showEvents({ events }) {
  const row = ({ time, tone, text }) =>
    element("li", tone, element("time", "", time === null ? "" : clockFace(time)), element("span", "", text));
  fill("events", events, () => events.map(row).reverse());
}

function watch() {
  if (performance.now() - heardAt <= SILENCE_MS || logEnded) return;
  if (!document.body.classList.contains("lost") && lines.size) play("stale");
  markStale("This page has lost the station.");
  document.body.classList.add("lost");
  if (stream.readyState === EventSource.CLOSED) listen();
}

addEventListener("hashchange", listen);
// A background tab's timers are slowed, so it looks again the moment that it is shown.
document.addEventListener("visibilitychange", watch);
setInterval(watch, 250);
listen();
