"""Reading a flight log into MAVLink messages, beside pymavlink's and pyulog's own parse of every record."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measuring import Row, side_by_side, slower
from tests.autopilot.onboard_logs import SHARED, as_tlog, copter_bin, copter_ulog

SECONDS = 120
REAL = {"tlog": "cuav_flight.tlog", "bin": "quiver_healthy.bin", "ulg": "px4_quad_rollover.ulg"}
PEERS = {"tlog": "pymavlink", "bin": "pymavlink", "ulg": "pyulog"}


def ours(path):
    from phasewise_daemon.autopilot.sources import open_log

    for _ in open_log(path).messages():
        pass


def theirs(path):
    from pymavlink import mavutil
    from pyulog import ULog

    if path.suffix == ".ulg":
        ULog(str(path))
        return
    log = mavutil.mavlink_connection(str(path), dialect="ardupilotmega")
    while log.recv_msg():
        pass
    log.close()


def peak_memory(reader, path):
    """In MB, of a process of its own. Linux carries ru_maxrss over from the parent, but not VmHWM."""
    program = f"from benchmarks.log_rows import *; {reader.__name__}(Path({str(path)!r})); "
    program += "print(Path('/proc/self/status').read_text().split('VmHWM:')[1].split()[0])"
    return int(subprocess.check_output([sys.executable, "-c", program], text=True).split()[-1]) / 1000


def written_logs(folder, seconds):
    paths = {
        "bin": copter_bin(seconds, bulk=True).save(folder / f"{seconds}.bin"),
        "ulg": copter_ulog(seconds, bulk=True).save(folder / f"{seconds}.ulg"),
    }
    return {"tlog": as_tlog(paths["bin"], folder / f"{seconds}.tlog"), **paths}


def rows():
    with tempfile.TemporaryDirectory() as folder:
        short, long = (written_logs(Path(folder), seconds) for seconds in (SECONDS, 10 * SECONDS))
        for format, peer in PEERS.items():
            real = SHARED / "flightdata" / REAL[format]
            for kind, path in (("written", short[format]), *([("real", real)] if real.exists() else [])):
                ours(path)
                times = side_by_side([partial(ours, path), partial(theirs, path)], 3)
                measure = f"Reading a {kind} .{format} of {path.stat().st_size / 1e6:.1f} MB"
                yield slower(measure, times[0], peer, times[1], 2)
            mine, other = (
                peak_memory(each, long[format]) - peak_memory(each, short[format]) for each in (ours, theirs)
            )
            yield Row(
                f"Memory added by a .{format} ten times as long, {long[format].stat().st_size / 1e6:.0f} MB",
                f"{mine:.1f} MB",
                f"{peer} {other:.1f} MB",
                f"{mine / other:.2f} x",
                "at most 1 x",
                mine <= other,
            )
