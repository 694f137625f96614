format: 1
name: tiltrotor
components:
  rotor: {rate: 6e-3/h}
  wing: {rate: 6e-4/h}
  camera: {rate: 1e-2/h}
factors:
  gusts: {probability: 0}
tasks:
  cruise: {fails: wing}
  survey: {fails: wing, degrades: camera}
  hover: {fails: rotor or gusts}
  roll_out: {fails: wing}
missions:
  home:
    value: 10
    phases: [{task: cruise, duration: 4 min}, {task: hover, duration: 1 min}]
  runway:
    from: [cruise, survey]
    phases: [{task: roll_out, duration: 2 min}]
