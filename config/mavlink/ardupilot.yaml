# What ArduPilot's messages mean for the example vehicle, config/vehicle.yaml.
# For your own aircraft, `phasewised init` writes a model and a map. See docs/maps.md.
format: 1
autopilot: ardupilot

debounce: {fail_after: 2 s, recover_after: 2 s}

# Each name is a component or a gate of the model. No check here can tell a part from its bus or its supply, so each
# names the unit's gate: gnss1_out is the first GPS, `gnss1`, with all that feeds it.
#
# SYS_STATUS has one bit for all sensors of a kind, which is put down to the first.
components:
  gnss1_out:
    label: GPS 1
    recover_after: 10 s
    warms_up: true          # waiting for the first fix is no fault until the vehicle is armed
    checks:
      - {message: GPS_RAW_INT, field: fix_type, at_least: 3, silent_after: 5 s}
      - {sensor: GPS, required: true}
  gnss2_out:
    label: GPS 2
    recover_after: 10 s
    warms_up: true
    checks:
      - {message: GPS2_RAW, field: fix_type, at_least: 3, silent_after: 10 s}
  imu1_out:
    label: IMU
    # A skipped calibration leaves these bits unhealthy for the whole flight.
    checks: [{sensor: 3D_GYRO, once_healthy: true}, {sensor: 3D_ACCEL, once_healthy: true}]
  mag1_out: {label: compass, checks: [{sensor: 3D_MAG}]}
  baro1_out: {label: barometer, checks: [{sensor: ABSOLUTE_PRESSURE}]}
  pitot1_out: {label: pitot, checks: [{sensor: DIFFERENTIAL_PRESSURE, stays_enabled: true}]}
  lidar_out: {checks: [{sensor: LASER_POSITION}]}
  nav_camera_out: {checks: [{sensor: OPTICAL_FLOW}, {sensor: VISION_POSITION}]}
  link1_out: {label: RC link, checks: [{sensor: RC_RECEIVER}]}
  # A receiver that answers, even with no fix, has its supply and its bus.
  lv_b_out: &second_gps_answers {only_ok: true, checks: [{message: GPS2_RAW, field: fix_type, at_least: 1}]}
  can_b_out: *second_gps_answers

# Where the motors sit is taken from the parameters that pass on the link, or else from the kind of vehicle.
monitors:
  motors:
    each:
      - {number: 1, name: rotor1_out}
      - {number: 2, name: rotor2_out}
      - {number: 3, name: rotor3_out}
      - {number: 4, name: rotor4_out}
      - {number: 5, name: rotor5_out}
      - {number: 6, name: rotor6_out}
      - {number: 7, name: rotor7_out}
      - {number: 8, name: rotor8_out}
    lift: lift_lost
    supply: &motor_buses [hv_a_out, hv_b_out]
  thrust: {name: thrust_lost, supply: *motor_buses}
  position: {name: position_lost}
  jamming: {factor: jamming}
  pitot: {names: [pitot1_out, pitot2_out]}
  control: {name: airframe_out}

# After an alarm, at most this much is left, whatever the gauge shows.
battery_alarms:
  low: {charge: 10%, texts: ["Low Battery*", "Battery * is low*"]}
  critical: {charge: 4%, texts: ["Battery * is critical*"]}

modes:
  mission: [AUTO, AUTO_RTL]
  takeoff: [TAKEOFF]
  return_home: [RTL, QRTL, SMART_RTL, AUTOLAND]
  land: [LAND, QLAND, LOITERALTQLAND]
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
  values: {continue: 10, earned: 6, degraded: 2, return_home: 3, rally: 2, landing: 2, land_here: 1}
  horizon: 3 min      # with no plan to time, `continue` is this much longer and then home
  max_wind: 15        # above this, in m/s, the job is given up
  off_site:           # for `land_here`, away from home and from every rally or landing point
    land: {obstacle: 0.002}
    runway: {overrun: 0.01}
  fixed:              # offered as they stand; take out what your aircraft cannot do
    glide_in:
      value: 0.5
      from: [climb, cruise, survey, descend]
      phases:
        - {task: descend, duration: 3 min}
        - {task: runway, duration: 2 min, factors: {overrun: 0.01}}
    parachute:
      value: 0.1
      from: [transition, climb, cruise, survey, descend]
      above: 10
      phases:
        - {task: parachute, duration: 1 min}

link:
  lost_after: 5 s
  # On a ground station, the bridge's own link is the telemetry radio:
  # component: link2_out
