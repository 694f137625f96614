"""`out/explanation` from a running daemon."""

from tests.daemon.live.harness import Vehicle


def test_a_failure_is_explained_at_once_and_a_late_reader_gets_the_explanation_too(broker, vehicle, start):
    def explanation(reader, decision):
        return reader.next(f"{reader.prefix}out/explanation", lambda each: each["seq"] >= decision["seq"])

    start(broker.url, "--clock", "telemetry")
    vehicle.online()
    cruising = explanation(vehicle, vehicle.take_off())
    assert cruising["critical"][0].items() >= {"component": "rotor", "recommended": "runway"}.items()

    vehicle.send("component/rotor", t=40, state="failed")
    decision = vehicle.decision_at(40)
    assert "rotor was reported failed, which took the risk of home from" in decision["reason"]
    failed = explanation(vehicle, decision)
    home = failed["candidates"][0]
    assert (failed["t"], home["riskiest_phase"]["task"], home["drivers"][0]["name"]) == (40, "hover", "rotor")
    with Vehicle(broker.port) as late:
        assert explanation(late, decision) == failed
