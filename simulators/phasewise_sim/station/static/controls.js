// The controls of a simulated vehicle.

import { $, fill, setText } from "./dom.js";

let vehicle = null;

export function showControls(shown) {
  vehicle = shown;
  if (!vehicle.simulated) return;
  const { components, factors } = vehicle.simulated;
  const choices = (names) => names.map((name) => new Option(name, name));
  const faults = Object.entries(components).flatMap(([name, modes]) => [name, ...modes.map((mode) => `${name}.${mode}`)]);
  fill("component", faults, choices);
  fill("factor", Object.keys(factors), choices);
  $("weather").hidden = !$("factor").value;
  if ($("factor").value) showLevel();
}

const law = () => Object.entries(vehicle.simulated.factors[$("factor").value])[0];
let levelOf = null;

// What the user has typed stays until the vehicle's own figure changes.
function showLevel() {
  const [kind, level] = law();
  const key = JSON.stringify([vehicle.name, $("factor").value, kind, level]);
  if (key === levelOf) return;
  levelOf = key;
  $("level").value = Number(level.toPrecision(6));
  $("level").max = kind === "probability" ? 1 : 1e6;
  setText("unit", kind === "probability" ? "chance a phase" : "an hour");
}

async function send(control, words) {
  try {
    const response = await fetch(`control?${new URLSearchParams({ vehicle: vehicle.name })}`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(control),
    });
    setText("control-result", response.ok ? `Sent: ${words}` : `Not sent. ${await response.text()}`);
  } catch {
    setText("control-result", "Not sent. The station cannot be reached.");
  }
}

$("faults").addEventListener("submit", (event) => {
  event.preventDefault();
  const fault = $("component").value;
  const [component] = fault.split(".");
  if (event.submitter.value === "fail") send({ fail: fault }, `fail ${fault}`);
  else send({ repair: component }, `repair ${component}`);
});

$("factor").addEventListener("change", showLevel);

$("weather").addEventListener("submit", (event) => {
  event.preventDefault();
  const [factor, level] = [$("factor").value, $("level").valueAsNumber];
  send({ factor, [law()[0]]: level }, `${factor} ${level}`);
});
