# An example lift-and-cruise UAV. It takes off and lands on eight rotors, and flies on a wing with two pusher motors.
# Power and data come in two sides, A and B.
#
# THE RATES ARE INVENTED. The structure is plausible, but no figure here describes a real part.
# Copy this file, and put in your own vehicle's parts, logic and rates.
format: 1
name: example_uav

# What can break. Components fail independently; what they share is written in the gates below.
components:
  airframe: {rate: 2.6e-6/h}

  # Two batteries, each with its management board. Cells wear out, so they have a Weibull life and an age.
  # `stress` multiplies the hazard during a task: flight on the rotors draws the most current.
  cells_a:
    weibull: {shape: 2.2, scale: 900 h}
    age: 74 h
    stress: &on_rotors {takeoff: 4, hover: 4, land: 4, transition: 2}
  cells_b:
    weibull: {shape: 2.2, scale: 900 h}
    age: 56 h
    stress: *on_rotors
  bms_a: {rate: 1.8e-4/h}
  bms_b: {rate: 1.0e-4/h}
  cross_tie: {rate: 1.6e-4/h}   # lets one battery feed both sides

  # Each side's motor bus (hv), avionics supply (lv) and sensor bus (can).
  hv_a: {rate: 1.6e-5/h}
  hv_b: {rate: 0.7e-5/h}
  lv_a: {rate: 2.1e-4/h}
  lv_b: {rate: 0.4e-4/h}
  can_a: {rate: 0.8e-4/h}
  can_b: {rate: 0.9e-4/h}

  # Lift rotors and their speed controllers, two to an arm: 1 with 2, 3 with 4, and so on.
  rotor1: {rate: 4.0e-4/h, stress: *on_rotors}
  rotor2: {rate: 2.8e-4/h, stress: *on_rotors}
  rotor3: {rate: 1.9e-4/h, stress: *on_rotors}
  rotor4: {rate: 4.6e-4/h, stress: *on_rotors}
  rotor5: {rate: 1.1e-4/h, stress: *on_rotors}
  rotor6: {rate: 4.8e-4/h, stress: *on_rotors}
  rotor7: {rate: 1.9e-4/h, stress: *on_rotors}
  rotor8: {rate: 1.1e-4/h, stress: *on_rotors}
  esc1: {rate: 1.5e-4/h, stress: *on_rotors}
  esc2: {rate: 0.3e-4/h, stress: *on_rotors}
  esc3: {rate: 2.2e-4/h, stress: *on_rotors}
  esc4: {rate: 2.9e-4/h, stress: *on_rotors}
  esc5: {rate: 0.4e-4/h, stress: *on_rotors}
  esc6: {rate: 1.8e-4/h, stress: *on_rotors}
  esc7: {rate: 1.3e-4/h, stress: *on_rotors}
  esc8: {rate: 1.4e-4/h, stress: *on_rotors}

  pusher1: {rate: 3.3e-4/h, stress: {climb: 2, transition: 2}}
  pusher2: {rate: 4.6e-4/h, stress: {climb: 2, transition: 2}}

  # Control surfaces, left and right. One that floats is only missed; one that jams fights the others.
  aileron_l: {modes: {jam: {rate: 3.0e-5/h}, float: {rate: 1.7e-4/h}}}
  aileron_r: {modes: {jam: {rate: 1.9e-5/h}, float: {rate: 2.4e-4/h}}}
  elevator_l: {modes: {jam: {rate: 1.1e-5/h}, float: {rate: 3.5e-4/h}}}
  elevator_r: {modes: {jam: {rate: 3.6e-5/h}, float: {rate: 1.6e-4/h}}}
  rudder_l: {modes: {jam: {rate: 4.4e-5/h}, float: {rate: 1.4e-4/h}}}
  rudder_r: {modes: {jam: {rate: 3.9e-5/h}, float: {rate: 3.1e-4/h}}}
  aileron_l_drive: {rate: 0.9e-4/h}
  aileron_r_drive: {rate: 1.1e-4/h}
  elevator_l_drive: {rate: 1.8e-4/h}
  elevator_r_drive: {rate: 3.0e-4/h}
  rudder_l_drive: {rate: 1.2e-4/h}
  rudder_r_drive: {rate: 2.8e-4/h}

  # Three flight computers that vote, each with its own inertial unit.
  fcc1: {rate: 1.4e-4/h}
  fcc2: {rate: 2.5e-4/h}
  fcc3: {rate: 2.1e-4/h}
  imu1: {rate: 1.1e-4/h}
  imu2: {rate: 1.9e-4/h}
  imu3: {rate: 2.7e-4/h}
  estimator: {rate: 1e-7/h}     # loses the position although its sensors work

  # Sensors and radios: number 1 is on side A, number 2 on side B.
  gnss1: {rate: 7.9e-4/h}       # the first GPS
  gnss2: {rate: 5.5e-4/h}
  mag1: {rate: 1.9e-4/h}        # compasses
  mag2: {rate: 0.4e-4/h}
  baro1: {rate: 1.0e-4/h}
  baro2: {rate: 2.5e-4/h}
  pitot1: {rate: 1.4e-4/h}      # airspeed sensors
  pitot2: {rate: 0.8e-4/h}
  heater1: {rate: 1.8e-4/h}     # their heaters
  heater2: {rate: 2.2e-4/h}
  link1: {rate: 7.0e-4/h}       # the pilot's RC link
  link2: {rate: 5.2e-4/h}       # the telemetry link
  lidar: {rate: 1.5e-4/h}       # height above the ground
  nav_camera: {rate: 1.7e-4/h}  # holds position without satellites, in clear air

  payload: {rate: 8.1e-4/h}     # the survey camera
  winch: {rate: 7.1e-4/h}

  chute_trigger: {rate: 1.6e-4/h}
  chute: {probability: 0.02}    # badly packed: no monitor sees it, so never report it `ok`

# What comes from outside, drawn afresh in each phase. Reports on in/factor/<name> replace these figures.
factors:
  gusts: {rate: 0.3/h}
  icing: {rate: 0.02/h}
  jamming: {rate: 5e-5/h}
  fog: {probability: 2e-4}
  overrun: {probability: 5e-4}  # the runway is too short on the day
  # These two depend on the plan, so a phase sets them in its own `factors`.
  energy: {probability: 0}      # the battery does not cover this phase
  obstacle: {probability: 0}    # the landing spot is not clear

gates:
  # A unit is "out" when it has failed or has lost what feeds it.
  airframe_out: airframe
  bms_a_out: bms_a or cells_a
  bms_b_out: bms_b or cells_b
  cross_tie_out: cross_tie
  hv_a_out: hv_a or (bms_a_out and (bms_b_out or cross_tie_out))
  hv_b_out: hv_b or (bms_b_out and (bms_a_out or cross_tie_out))
  lv_a_out: lv_a or hv_a_out
  lv_b_out: lv_b or hv_b_out
  can_a_out: can_a
  can_b_out: can_b

  esc1_out: esc1 or hv_a_out
  esc2_out: esc2 or hv_b_out
  esc3_out: esc3 or hv_a_out
  esc4_out: esc4 or hv_b_out
  esc5_out: esc5 or hv_a_out
  esc6_out: esc6 or hv_b_out
  esc7_out: esc7 or hv_a_out
  esc8_out: esc8 or hv_b_out
  rotor1_out: rotor1 or esc1_out
  rotor2_out: rotor2 or esc2_out
  rotor3_out: rotor3 or esc3_out
  rotor4_out: rotor4 or esc4_out
  rotor5_out: rotor5 or esc5_out
  rotor6_out: rotor6 or esc6_out
  rotor7_out: rotor7 or esc7_out
  rotor8_out: rotor8 or esc8_out
  pusher1_out: pusher1 or hv_a_out
  pusher2_out: pusher2 or hv_b_out

  aileron_l_drive_out: aileron_l_drive or aileron_l or lv_a_out
  aileron_r_drive_out: aileron_r_drive or aileron_r or lv_b_out
  elevator_l_drive_out: elevator_l_drive or elevator_l or lv_a_out
  elevator_r_drive_out: elevator_r_drive or elevator_r or lv_b_out
  rudder_l_drive_out: rudder_l_drive or rudder_l or lv_a_out
  rudder_r_drive_out: rudder_r_drive or rudder_r or lv_b_out

  fcc1_out: fcc1 or lv_a_out
  fcc2_out: fcc2 or lv_b_out
  fcc3_out: fcc3 or (lv_a_out and lv_b_out)
  imu1_out: imu1 or fcc1_out
  imu2_out: imu2 or fcc2_out
  imu3_out: imu3 or fcc3_out

  gnss1_out: gnss1 or lv_a_out or can_a_out
  gnss2_out: gnss2 or lv_b_out or can_b_out
  mag1_out: mag1 or lv_a_out or can_a_out
  mag2_out: mag2 or lv_b_out or can_b_out
  baro1_out: baro1 or lv_a_out or can_a_out
  baro2_out: baro2 or lv_b_out or can_b_out
  pitot1_out: pitot1 or lv_a_out or can_a_out
  pitot2_out: pitot2 or lv_b_out or can_b_out
  heater1_out: heater1 or lv_a_out
  heater2_out: heater2 or lv_b_out
  link1_out: link1 or lv_a_out
  link2_out: link2 or lv_b_out
  lidar_out: lidar or lv_a_out
  nav_camera_out: nav_camera or lv_b_out
  payload_out: payload or lv_b_out
  winch_out: winch or lv_a_out
  chute_trigger_out: chute_trigger

  # A function is "lost" when too few units are left for it.
  core_lost: airframe_out or atleast(2, fcc1_out, fcc2_out, fcc3_out) or (imu1_out and imu2_out and imu3_out)
  gnss_lost: (gnss1_out and gnss2_out) or jamming
  position_lost: estimator or (gnss_lost and (nav_camera_out or fog))
  heading_lost: mag1_out and mag2_out and (gnss1_out or gnss2_out)   # two antennas also give a heading
  height_lost: baro1_out and baro2_out and gnss1_out and gnss2_out
  airspeed_lost: (pitot1_out or (icing and heater1_out)) and (pitot2_out or (icing and heater2_out))
  link_lost: link1_out and link2_out
  thrust_lost: pusher1_out and pusher2_out
  rudders_lost: rudder_l_drive_out and rudder_r_drive_out
  surfaces_lost: >-
    (aileron_l_drive_out and aileron_r_drive_out)
    or (elevator_l_drive_out and elevator_r_drive_out)
    or elevator_l.jam or elevator_r.jam
    or (rudders_lost and (aileron_l.jam or aileron_r.jam))
  # Any three rotors, both on one arm, or a single one in a gust.
  lift_lost: >-
    atleast(3, rotor1_out, rotor2_out, rotor3_out, rotor4_out, rotor5_out, rotor6_out, rotor7_out, rotor8_out)
    or (rotor1_out and rotor2_out) or (rotor3_out and rotor4_out)
    or (rotor5_out and rotor6_out) or (rotor7_out and rotor8_out)
    or (gusts and (rotor1_out or rotor2_out or rotor3_out or rotor4_out
    or rotor5_out or rotor6_out or rotor7_out or rotor8_out))

  # The two ways to fly.
  wing_lost: core_lost or surfaces_lost or height_lost or (airspeed_lost and gnss1_out and gnss2_out)
  hover_lost: core_lost or lift_lost or heading_lost or position_lost

# What the vehicle can be asked to do. `fails` loses the vehicle; `degrades` loses only the job.
tasks:
  takeoff:
    fails: hover_lost or energy
  transition:   # between rotors and wing, either way
    fails: wing_lost or lift_lost or thrust_lost or airspeed_lost or energy
  climb:
    fails: wing_lost or thrust_lost or (gusts and (pusher1_out or pusher2_out)) or energy
  cruise:       # without a position, the pilot can still steer it over a link
    fails: wing_lost or thrust_lost or (position_lost and link_lost) or energy
  survey:       # low lines near terrain, which need satellites
    fails: wing_lost or thrust_lost or gnss_lost or energy
    degrades: payload_out or fog
  hover:
    fails: hover_lost or (lidar_out and nav_camera_out) or energy
    degrades: winch_out
  descend:      # a glide: it needs no motor
    fails: wing_lost
  land:         # straight down, on the rotors: without a position it drifts, which matters only in a gust
    fails: >-
      core_lost or lift_lost or heading_lost or (position_lost and gusts)
      or (lidar_out and baro1_out and baro2_out) or obstacle or energy
  runway:       # a gliding approach by satellites: it needs no rotor and no motor
    fails: >-
      wing_lost or airspeed_lost or gnss_lost or (lidar_out and nav_camera_out)
      or (gusts and rudders_lost) or overrun
  parachute:
    fails: chute or chute_trigger_out or airframe_out or gusts

# The daemon's options, until a planner sends others. Among those within the risk limit, it advises the one with the
# most expected value.
missions:
  survey:
    value: 10
    degraded_value: 3   # home safely, without the pictures: as much as return_home
    phases:
      - {task: takeoff, duration: 1 min}
      - {task: transition, duration: 30 s}
      - {task: climb, duration: 4 min}
      - {task: cruise, duration: 15 min}
      - {task: survey, duration: 40 min, value: 7}   # the pictures: with look-ahead they are kept, wherever it then lands
      - {task: cruise, duration: 15 min}
      - {task: descend, duration: 4 min}
      - {task: transition, duration: 30 s}
      - {task: land, duration: 90 s}

  # Diversions. Each is open while one of the tasks in `from` is being flown.
  abort:        # straight back down
    value: 1
    from: [takeoff]
    phases:
      - {task: land, duration: 30 s}
  return_home:
    value: 3
    from: [climb, cruise, survey]
    phases:
      - {task: cruise, duration: 15 min}
      - {task: descend, duration: 4 min}
      - {task: transition, duration: 30 s}
      - {task: land, duration: 90 s}
  runway:
    value: 2
    from: [climb, cruise, survey, descend]
    phases:
      - {task: cruise, duration: 7 min}
      - {task: descend, duration: 4 min}
      - {task: runway, duration: 2 min}
  land_here:
    value: 1
    from: [climb, cruise, survey]
    phases:
      - {task: descend, duration: 2 min}
      - {task: transition, duration: 30 s}
      - {task: land, duration: 90 s, factors: {obstacle: 0.002}}
  glide_in:     # to the nearest field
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
