import pytest

from phasewise_daemon.debrief.account import debrief_of
from tests.autopilot.onboard_logs import copter_bin
from tests.debrief.flights import gps_lost, nearly


@pytest.fixture(scope="session")
def two_flights_log(tmp_path_factory):
    log = copter_bin(60, trouble=gps_lost, after=copter_bin(60, trouble=nearly))
    return log.save(tmp_path_factory.mktemp("debrief") / "<b>two.bin")


@pytest.fixture(scope="session")
def two_flights(two_flights_log):
    return debrief_of(two_flights_log)
