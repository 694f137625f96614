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
from tests.sim.decisions import decision, option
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
        payload |= decision(
            "runway", t=4300, seq=2, candidates=candidates, failed=[{"name": "rotor3"}], warnings=["Late."]
        )
        shows(browser, "#verdict, #recommended, #warnings li", "Divert now", "runway", "Late.")
        shows(browser, "td.risk", "5%", "OVER", "at most 1 in 2,000", "OK", "pending", "")
        shows(browser, "#components .failed", "rotor3: failed")
        assert len(texts(browser, "#history path")) == 3
        drivers = [{"name": "overrun", "kind": "factor", "share": 0.85}]
        explained = {
            "name": "runway",
            "riskiest_phase": {"index": 1, "task": "land", "failure": 4e-4},
            "drivers": drivers,
        }
        critical = [{"component": "lidar", "recommended": "parachute"}]
        critical.append({"component": "airframe", "recommended": "survey", "failure": 1.0})
        causes = [{"gate": "gnss1_out", "causes": [{"name": "can_a", "probability": 0.1}]}]
        explanation = {"t": 4300, "seq": 2, "candidates": [explained], "critical": critical, "hidden_causes": causes}
        client.publish("phasewise/alpha/out/explanation", explanation, retain=True)
        shows(
            browser,
            ".driver, #explanation p",
            "overrun85%",
            "can_a10%",
            "parachute: lidar",
            "no option succeeds: airframe",
        )
        browser.execute_script("[...document.querySelectorAll('nav b')].find(b => b.textContent == 'bravo').click()")
        shows(browser, "#verdict, #recommended, #stale", "Every option is over the limit. Least risk:", "parachute")
    client.publish("phasewise/bravo/out/status", {"state": "offline"})
    shows(browser, "#stale-cause", "The daemon is offline.")
    assert browser.title.startswith("STALE")
    loaded = browser.execute_script("return performance.getEntriesByType('resource').map(entry => entry.name)")
    assert loaded
    assert all(url.startswith(station.page) for url in loaded)
    assert browser.get_log("browser") == []


def test_names_stay_text(browser, station, client):
    name = '<img src=x onerror="document.title=1">'
    options = [option(name, 1e-4, phases=[{"task": name, "duration": 60}]), option("constructor", 0.5)]
    payload = decision(name, candidates=options, failed=[{"name": name}], warnings=[name])
    visit(browser, station, name.replace("=", "%3D"))
    client.publish(f"phasewise/{name}/sim/vehicle", SIMULATED | {"components": {name: []}}, retain=True)
    with deciding(client, name, payload):
        shows(browser, "#recommended, #warnings li, tr.chosen td:first-child, [aria-current=true] b", *[name] * 4)
        shows(browser, "#component", name)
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
