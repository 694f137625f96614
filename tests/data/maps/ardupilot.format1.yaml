# What ArduPilot's messages mean for the example vehicle, config/vehicle.yaml.
# Copy this file, and put in your own model's names and your aircraft's figures. See docs/mavlink.md.
format: 1
autopilot: ardupilot

debounce: {fail_after: 2 s, recover_after: 2 s}

# Each name is a component or a gate of the model. No check here can tell a part from its bus or its supply, so each
# names the unit's gate: gnss1_out is the first GPS, `gnss1`, with all that feeds it.
#
# SYS_STATUS has one bit for all sensors of a kind, which is put down to the first.
# Motors are left out: ArduPilot reports them healthy whatever happens.
components:
  gnss1_out:
    warms_up: true          # waiting for the first fix is no fault until the vehicle is armed
    checks:
      - {sensor: GPS, required: true}
      - {message: GPS_RAW_INT, field: fix_type, at_least: 3}
  gnss2_out:
    warms_up: true
    checks:
      - {message: GPS2_RAW, field: fix_type, at_least: 3, silent_after: 10 s}
  imu1_out:
    warms_up: true
    checks: [{sensor: 3D_GYRO}, {sensor: 3D_ACCEL}, {sensor: AHRS}]
  mag1_out: {checks: [{sensor: 3D_MAG}]}
  baro1_out: {checks: [{sensor: ABSOLUTE_PRESSURE}]}
  pitot1_out: {checks: [{sensor: DIFFERENTIAL_PRESSURE}]}
  lidar_out: {checks: [{sensor: LASER_POSITION}]}
  nav_camera_out: {checks: [{sensor: OPTICAL_FLOW}, {sensor: VISION_POSITION}]}
  link1_out: {checks: [{sensor: RC_RECEIVER}]}

# After an alarm, at most this much is left, whatever the gauge shows.
battery_alarms:
  low: {charge: 10%, texts: ["Low Battery*", "Battery * is low*"]}
  critical: {charge: 4%, texts: ["Battery * is critical*"]}

modes:
  mission: [AUTO, AUTO_RTL]
  takeoff: [TAKEOFF]
  return_home: [RTL, QRTL, SMART_RTL]
  land: [LAND, QLAND]
  on_rotors: [QSTABILIZE, QHOVER, QLOITER, QLAND, QACRO, QAUTOTUNE]

# Wind speed in m/s, and how often a gust comes that a weakened aircraft cannot ride out. THE FIGURES ARE INVENTED.
wind:
  gusts:
    rate_per_h: [[0, 0.05], [5, 0.3], [10, 2], [15, 10], [20, 60]]

# Metres and m/s. docs/plans.md lists the other keys.
aircraft:
  cruise_speed: 22
  wing_speed: 16      # above this airspeed the wing carries a VTOL
  hover_speed: 5
  battery:
    factor: energy
    endurance: 2 h    # of cruise, from a full battery; the rotors draw four times as much

candidates:
  values: {continue: 10, degraded: 2, return_home: 3, rally: 2, landing: 2, land_here: 1}
  horizon: 3 min      # with no plan to time, `continue` is this much longer and then home
  off_site:           # for `land_here`, away from home and from every rally or landing point
    land: {obstacle: 0.002}
    runway: {overrun: 0.01}
  fixed:              # offered as they stand; take out what your aircraft cannot do
    glide_in:
      value: 0.5
      from: [climb, cruise, survey]
      phases:
        - {task: descend, duration: 3 min}
        - {task: runway, duration: 2 min, factors: {overrun: 0.01}}
    parachute:
      value: 0.1
      from: [transition, climb, cruise, survey, descend]
      phases:
        - {task: parachute, duration: 1 min}

link:
  lost_after: 5 s
  # On a ground station, the bridge's own link is the telemetry radio:
  # component: link2_out
