import pytest
from pymavlink.dialects.v10 import ardupilotmega as version_1
from pymavlink.dialects.v20 import ardupilotmega as version_2

from phasewise_sim.watch.parameters import ParameterDownload
from tests.sim.peer import PARAMETERS, Hexacopter


def download_from(vehicle, system=None):
    """Returns the download, and the seconds that it took on a fake clock."""
    download, parser, messages = ParameterDownload(system), version_2.MAVLink(None), []
    for now in (step / 10 for step in range(600)):
        for message in vehicle.telemetry() + messages:
            download.hear(parser.decode(bytearray(message.pack(vehicle.mav))), now)
        if download.finished(now):
            break
        messages = vehicle.answer(b"".join(download.requests(now)))
    return download, now


@pytest.mark.parametrize(("dialect", "marker"), [(version_1, 0xFE), (version_2, 0xFD)])
def test_only_what_the_link_lost_is_asked_for_again_in_the_vehicle_s_own_version(dialect, marker):
    vehicle = Hexacopter(dialect, lost=range(1, 62, 2))
    download, seconds = download_from(vehicle)
    assert download.table.values == PARAMETERS
    assert [getattr(message, "param_index", "list") for message in vehicle.received] == ["list", *range(1, 62, 2)]
    assert {message.get_msgbuf()[0] for message in vehicle.received} == {marker}
    assert seconds < 2.5


@pytest.mark.parametrize(("answers", "received"), [((), (0, 0)), (("PARAM_REQUEST_LIST",), (61, 62))])
def test_a_vehicle_that_stops_answering_is_given_up(answers, received):
    download, seconds = download_from(Hexacopter(lost=[3], answers=answers))
    assert (download.received, download.count) == received
    assert 6 <= seconds < 8


def test_another_system_than_the_wanted_one_is_sent_nothing():
    vehicle = Hexacopter()
    download, seconds = download_from(vehicle, system=8)
    assert (download.finished(seconds), vehicle.received) == (False, [])
