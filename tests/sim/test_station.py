"""The station as its own process, on the embedded broker, with the test in the daemon's place."""

import http.client
import json
import shutil
import signal
import subprocess
import threading
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import pytest

from phasewise_sim.broker import embedded_broker
from tests.brokers import Client, wait_until
from tests.sim.decisions import PLANNED, decision, option
from tests.sim.processes import SIM, listening, needs_proc

SIMULATED = {
    "plan": "survey",
    "components": {"rotor3": [], "servo": ["jam"]},
    "factors": {"gusts": {"rate_per_h": 0.3}},
}


@contextmanager
def running_station(url, *flags):
    with subprocess.Popen([*SIM, "station", "--broker", url, *flags], stdout=subprocess.PIPE, text=True) as process:
        try:
            process.page = process.stdout.readline().strip()
            yield process
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def broker():
    with embedded_broker() as url:
        yield url


@pytest.fixture(scope="module")
def station(broker):
    with running_station(broker, "--allow-host", "ground.test") as process:
        yield process


@pytest.fixture
def client(broker):
    with Client(urlsplit(broker).port, "phasewise/+/sim/control") as client:
        yield client


@pytest.fixture(scope="module")
def browser():
    webdriver = pytest.importorskip("selenium.webdriver")
    chromium, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("chromium and chromedriver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in ("--headless", "--no-sandbox", "--disable-dev-shm-usage", "--window-size=1280,900"):
        options.add_argument(flag)
    # The browser's own background requests go nowhere.
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


@contextmanager
def deciding(client, vehicle, payload):
    """Publishes the decision again and again, as a live daemon does."""
    stop = threading.Event()

    def repeat():
        while not stop.wait(0.1):
            payload["heard"] += 0.1
            client.publish(f"phasewise/{vehicle}/out/decision", payload, wait=False)

    (thread := threading.Thread(target=repeat)).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def visit(browser, station, vehicle):
    browser.get("about:blank")
    browser.get_log("browser")
    browser.get(f"{station.page}#vehicle={vehicle}")


def texts(browser, selector):
    script = (
        "return [...document.querySelectorAll(arguments[0])].filter(n => n.checkVisibility()).map(n => n.textContent)"
    )
    return browser.execute_script(script, selector)


def shows(browser, selector, *expected):
    wait_until(lambda: texts(browser, selector) == list(expected), f"{selector} to show {expected}")


def ask(station, method, path, body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", urlsplit(station.page).port, timeout=30)
    connection.request(method, path, body, {name.replace("_", "-"): value for name, value in headers.items()})
    response = connection.getresponse()
    connection.close()
    return response


def test_a_pilot_sees_the_advice_change_and_then_go_stale(browser, station, client):
    visit(browser, station, "alpha")
    payload = decision()
    with deciding(client, "alpha", payload), deciding(client, "bravo", decision("parachute", status="over_limit")):
        shows(browser, "#verdict, #recommended, #reason, #stale", "Continue", "survey", "Fly survey.")
        shows(browser, "#phases li", "takeoff60 s", "cruise40 s flown, 7 min left", "land90 s")
        shows(browser, "#controls")
        shows(browser, "#clock", "In flight 0:01:40")
        payload["t"] = 4270
        shows(browser, "#clock", "In flight 1:11:10")
        candidates = [option("survey", 0.05, "route"), option("runway", 5e-4, exact=False), option("glide", None)]
        failed = [{"name": "rotor3", "evidence": "no thrust"}]
        payload |= decision("runway", t=4300, seq=2, candidates=candidates, failed=failed, warnings=["Late."])
        shows(browser, "#verdict, #recommended, #warnings li", "Divert now", "runway", "Late.")
        shows(browser, "td.risk", "5%", "OVER", "at most 1 in 2,000", "OK", "pending", "")
        shows(browser, "#components .failed", "rotor3: failed")
        assert len(texts(browser, "#history path")) == 3
        drivers = [{"name": "overrun", "kind": "factor", "share": 0.85}, {"name": "rudder", "share": 0.004}]
        explained = {
            "name": "runway",
            "riskiest_phase": {"index": 1, "task": "land", "failure": 4e-4},
            "drivers": drivers,
        }
        critical = [{"component": "lidar", "recommended": "survey", "then": "glide"}]
        critical.append({"component": "airframe", "recommended": "survey", "failure": 1.0})
        causes = [{"gate": "rotor3", "causes": [{"name": "can_a", "probability": 0.1}]}]
        explanation = {"t": 4300, "seq": 2, "candidates": [explained], "critical": critical, "hidden_causes": causes}
        client.publish("phasewise/alpha/out/explanation", explanation, retain=True)
        shows(browser, "#components .evidence, #components .driver", "no thrust", "can_a10%")
        outcomes = "survey, then glide: lidar", "no option succeeds: airframe"
        shows(browser, "#explanation :is(.driver, p)", "overrun85%", *outcomes)
        browser.execute_script("[...document.querySelectorAll('nav b')].find(b => b.textContent == 'bravo').click()")
        shows(browser, "#verdict, #recommended, #stale", "Every option is over the limit. Least risk:", "parachute")
    client.publish("phasewise/bravo/out/status", {"state": "offline"})
    shows(browser, "#stale-cause", "The daemon is offline.")
    assert browser.title.startswith("STALE")
    loaded = browser.execute_script("return performance.getEntriesByType('resource').map(entry => entry.name)")
    assert loaded
    assert all(url.startswith(station.page) for url in loaded)
    assert browser.get_log("browser") == []


def box(browser, selector):
    return browser.execute_script("return document.querySelector(arguments[0]).getBoundingClientRect()", selector)


def centre(browser, selector):
    found = box(browser, selector)
    return found["x"] + found["width"] / 2, found["y"] + found["height"] / 2


@contextmanager
def screen(browser, width, height):
    metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    try:
        yield
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_a_plan_is_shown_until_the_vehicle_is_diverting(browser, station, client):
    visit(browser, station, "planner")
    payload = decision(candidates=[option("survey", 2e-4, "route"), option("abort", 1e-5)])
    with deciding(client, "planner", payload):
        shows(browser, "#verdict, #then, #countdown, #map-panel", "Continue")
        payload |= decision(t=110, **PLANNED)
        banner = "Continue, then divert", "survey", "runway", "Divert to runway in 7 min 00 s"
        shows(browser, "#verdict, #recommended, #then, #countdown", *banner)
        shows(browser, "tr.chosen td", "survey, then runway", "", "1 in 1,250", "OK")
        shows(browser, "#phases li", "takeoff60 s", "cruise50 s flown, 7 min left", "divert: runwayin 7 min")
        shows(browser, "#history .name", "survey", "survey, then runway", "runway", "abort closed")
        payload |= decision("runway", t=530, candidates=[option("runway", 5e-4, "route")], plan=None)
        shows(browser, "#verdict, #recommended, #then, #countdown", "Diverting", "runway")
        shows(
            browser,
            "#events li:nth-child(-n+2)",
            "0:08:50Advice: Fly runway.",
            "0:08:50The vehicle is diverting: runway",
        )


def test_the_map_is_to_scale_and_colours_landing_places_by_risk(browser, station, client):
    # Across the date line at 60 degrees north, where a degree of longitude is half as long as one of latitude.
    home, runway, north = [60, 179.99], [60, -179.99], [60.01, 179.99]
    landings = {"runway": runway, "return_home": home, "parachute": None}
    plan = {
        "home": home,
        "points": [home, north],
        "landings": [{"candidate": n, "at": at} for n, at in landings.items()],
    }
    client.publish("phasewise/mapped/map/plan", plan, retain=True)
    visit(browser, station, "mapped")
    payload = decision()
    payload["candidates"].append(option("return_home", 0.05))
    with deciding(client, "mapped", payload):
        shows(browser, "#map .label.good, #map .label.bad", "runway: 1 in 2,000", "return_home: 5%")
        shows(browser, "#landings-here .bad", "parachute: 2%")
        for place in (home, north):
            position = {"at": place, "height": 80.4, "speed": 21.6, "mode": "AUTO", "charge": 0.64}
            client.publish("phasewise/mapped/map/position", position)
        shows(browser, "#map-note", "AUTO · 80 m · 22 m/s · battery 64%")
        wait_until(lambda: box(browser, "#map .flown")["height"] > 100)
        (x, y), east, up = (centre(browser, f"#map {mark}") for mark in (".landing.bad", ".landing.good", ".aircraft"))
        side = east[0] - x
        assert (east[1], up[0], y - up[1]) == pytest.approx((y, x, side), abs=1)
        assert centre(browser, "#map .home") == pytest.approx((x, y), abs=1)
        metres = int(texts(browser, "#map-scale")[0].removesuffix(" m"))
        assert box(browser, "#map .scale")["width"] == pytest.approx(side * metres / 1112, abs=1)
        browser.find_element("id", "zoom-in").click()
        assert centre(browser, "#map .aircraft") == pytest.approx(centre(browser, "#map"), abs=1)
        client.publish("phasewise/mapped/map/position", {"at": None})
        shows(browser, "#map .label.caution", "last known position")
    assert browser.get_log("browser") == []


@pytest.mark.parametrize(("width", "height"), [(1366, 600), (1024, 700), (360, 640)])
def test_the_advice_stays_in_sight_and_one_failure_outweighs_the_healthy_parts(browser, station, client, width, height):
    name = f"screen{width}"
    parts = {f"part{number}": [] for number in range(64)}
    client.publish(f"phasewise/{name}/sim/vehicle", SIMULATED | {"components": parts}, retain=True)
    client.publish(f"phasewise/{name}/map/plan", {"home": [1, 1]}, retain=True)
    with screen(browser, width, height), deciding(client, name, decision(**PLANNED)):
        visit(browser, station, name)
        for part in parts:
            client.publish(f"phasewise/{name}/in/component/{part}", {"state": "ok"}, wait=False)
        shows(browser, "#components :is(summary, .failed, .ok)", "rotor3: failed", "64 working")
        assert box(browser, "#working")["height"] < box(browser, "#faulty")["height"]
        browser.find_element("id", "working-count").click()
        assert len(texts(browser, "#components .ok")) == 64
        browser.execute_script("scrollTo(0, 1e6)")
        advice, controls = box(browser, "#advice"), box(browser, "#controls")
        assert browser.execute_script("return scrollY") > 0
        assert 0 <= advice["top"] < advice["bottom"] <= controls["top"] < controls["bottom"] <= height + 1
        assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")


def test_a_change_of_advice_and_stale_advice_sound_differently_unless_muted(browser):
    listen = """window.notes = [];
        OscillatorNode.prototype.start = function (time) {
          notes.push(this.frequency.value);
          AudioScheduledSourceNode.prototype.start.call(this, time);
        };"""

    def notes():
        return browser.execute_script("return notes.splice(0)")

    # A broker of its own, as every vehicle on a broker sounds.
    with embedded_broker() as url, running_station(url) as station, Client(urlsplit(url).port) as client:
        visit(browser, station, "uav")
        browser.execute_script(listen)
        payload = decision(valid_for=60)
        with deciding(client, "uav", payload):
            shows(browser, "#verdict, #stale", "Continue")
            browser.find_element("id", "clock").click()
            shows(browser, "#sound", "Sound on")
            assert notes() == []
            payload["recommended"] = "runway"
            change = wait_until(notes)
            client.publish("phasewise/uav/out/status", {"state": "offline"})
            assert wait_until(notes) != change
            browser.find_element("id", "sound").click()
            client.publish("phasewise/uav/out/status", {"state": "online"})
            payload["recommended"] = "survey"
            shows(browser, "#sound, #stale, #verdict", "Sound off", "Continue")
            assert notes() == []
            browser.refresh()
            shows(browser, "#sound", "Sound off")


def test_names_stay_text(browser, station, client):
    name = '<img src=x onerror="document.title=1">'
    options = [option(name, 1e-4, phases=[{"task": name, "duration": 60}], note=name), option("constructor", 0.5)]
    payload = decision(name, candidates=options, failed=[{"name": name, "evidence": name}], warnings=[name])
    client.publish(f"phasewise/{name}/map/plan", {"landings": [{"candidate": name, "at": [1, 1]}]}, retain=True)
    visit(browser, station, name.replace("=", "%3D"))
    client.publish(f"phasewise/{name}/sim/vehicle", SIMULATED | {"components": {name: []}}, retain=True)
    with deciding(client, name, payload):
        shows(browser, "#recommended, #warnings li, tr.chosen td:first-child, [aria-current=true] b", *[name] * 4)
        shows(browser, "#component, .note, .evidence", name, name, name)
        shows(browser, "#map .label", "<img src=x onerror=…: 1 in 10,000")
        assert f"Warning: {name}" in texts(browser, "#events span")
    assert browser.execute_script("return document.images.length") == 0


def test_the_controls_reach_a_simulated_vehicle(browser, station, client):
    client.publish("phasewise/sim1/sim/vehicle", SIMULATED, retain=True)
    visit(browser, station, "sim1")
    with deciding(client, "sim1", decision()):
        shows(browser, "#unit", "an hour")
        browser.find_element("css selector", "option[value='servo.jam']").click()
        browser.find_element("id", "fail").click()
        assert client.next("phasewise/sim1/sim/control") == {"fail": "servo.jam"}
        browser.find_element("id", "repair").click()
        assert client.next("phasewise/sim1/sim/control") == {"repair": "servo"}
        browser.find_element("id", "level").clear()
        browser.find_element("id", "level").send_keys("12.5\n")
        assert client.next("phasewise/sim1/sim/control") == {"factor": "gusts", "rate_per_h": 12.5}
        client.publish("phasewise/sim1/sim/vehicle", "", retain=True)
        shows(browser, "#controls")


def test_the_page_is_stale_while_the_broker_or_the_station_is_away(browser):
    with ExitStack() as first_broker:
        url = first_broker.enter_context(embedded_broker())
        with running_station(url) as station:
            visit(browser, station, "uav")
            shows(browser, "#waiting, #stale", "Waiting for advice for uav.")
            first_broker.close()
            wait_until(lambda: "cannot reach the broker" in "".join(texts(browser, "#stale-cause")))
            port = urlsplit(url).port
            with embedded_broker(port), Client(port) as client, deciding(client, "uav", decision()):
                shows(browser, "#recommended, #stale", "survey")
                station.send_signal(signal.SIGINT)
                assert station.wait(30) == 0
                shows(browser, "#stale-cause", "This page has lost the station.")


def test_only_the_station_s_own_page_can_work_the_controls(station, client):
    client.publish("phasewise/real/out/decision", decision(), retain=True)
    client.publish("phasewise/sim2/sim/vehicle", SIMULATED, retain=True)
    own = {"Origin": station.page.rstrip("/"), "Content_Type": "application/json"}

    def control(body, vehicle="sim2", **headers):
        return ask(station, "POST", f"/control?vehicle={vehicle}", json.dumps(body), **headers).status

    wait_until(lambda: control({"repair": "rotor3"}, **own) == 202)
    fail = {"fail": "rotor3"}
    assert control(fail, **own | {"Origin": "http://other.test"}) == 403
    assert control(fail, **own | {"Origin": "http://127.0.0.1:1"}) == 403
    assert control(fail, **own | {"Origin": "null"}) == 403
    assert control(fail, Content_Type="application/json") == 403
    assert control(fail, **own | {"Origin": "http://other.test", "Host": "other.test"}) == 403
    assert control(fail, **own | {"Content_Type": "text/plain"}) == 415
    assert control(fail, "real", **own) == 409
    for bad in ({"fail": "rotor9"}, {"fail": "servo.melt"}, {"factor": "gusts", "probability": 2}, [], fail | {"x": 1}):
        assert control(bad, **own) == 400
    assert control({"repair": "servo"}, **own) == 202
    client.next("phasewise/sim2/sim/control", lambda sent: sent == {"repair": "servo"})
    assert client.payloads("phasewise/sim2/sim/control") == [{"repair": "rotor3"}, {"repair": "servo"}]


def test_it_answers_only_to_its_own_names_and_cannot_be_framed(station):
    hosts = ("localhost:1", "[::1]:1", "ground.test", "other.test", "127.0.0.1.other.test", "")
    assert [ask(station, "GET", "/events", Host=host).status for host in hosts] == [200, 200, 200, 403, 403, 403]
    assert "frame-ancestors 'none'" in ask(station, "GET", "/").getheader("Content-Security-Policy")
    assert ask(station, "GET", "/..%2Fserver.py").status == 404


@needs_proc
def test_it_listens_on_loopback_alone(station):
    assert listening(station.pid) == [f"0100007F:{urlsplit(station.page).port:04X}"]
