"""The troubles of the written quadcopter's flights."""

HOSTILE = "<img src=x onerror=alert(1)></q>{{7*7}} failsafe"


def gps_lost(log, t):
    """The receiver loses its fix at 20 s. The autopilot lands in a failsafe from 28 s."""
    if t >= 20:
        log.add(t, "GPS", Status=1, U=1)
    if t == 28:
        log.add(t, "ERR", Subsys=17, ECode=1).add(t, "MODE", Mode=9, ModeNum=9).add(t, "MSG", Message=HOSTILE)


def nearly(log, t):
    """The estimator's variance is 0.75 from 20 s to 25 s, and the compass is unhealthy for half a second at 30 s."""
    if 20 <= t < 25:
        log.add(t, "XKF4", SV=0.75, SP=0.75, SH=0.1, SM=0.1, SS=0x1A37F)
    if 30 <= t < 30.5:
        log.add(t, "MAG", Health=0)
