name: surveyor
components:
  gnss1: {rate: 1e-3/h, error_factor: 3}
  gnss2: {rate: 1e-3/h, error_factor: 3}
  m1: &motor {weibull: {shape: 2, scale: 300 h}, age: 50 h, coverage: 0.98}
  m2: *motor
  m3: *motor
  imu1: {mtbf: 5000 h}
  imu2: {mtbf: 5000 h}
  spar: {lognormal: {median: 2000 h, sigma: 0.8}, age: 200 h, error_factor: 5, error_group: bench}
  camera: {rate: 0.05/h}
  servo:
    modes:
      jam: {piecewise: [{rate: 1e-3/h, until: 10 h}, {rate: 1e-4/h}], coverage: 90%}
      float: {rate: 1e-4/h, error_factor: 2, error_group: bench}
common_causes:
  gnss: {members: [gnss1, gnss2], beta: 0.1}
  motors: {members: [m1, m2, m3], mgl: [0.05, 0.3]}
  imus: {members: [imu1, imu2], alpha: [0.97, 0.03]}
factors:
  cloud: {rate: 0.5/h, error_factor: 2}
gates:
  lost: gnss1 and gnss2 or imu1 and imu2 or atleast(2, m1, m2, m3) or spar or servo.float
tasks:
  cruise: {fails: lost}
  site: {fails: lost, degrades: camera or cloud}
missions:
  survey:
    needs: 2
    phases:
      - {task: cruise, duration: {uniform: {min: 5 min, max: 9 min}}}
      - {task: site, duration: {triangular: {min: 5 min, mode: 6 min, max: 12 min}}, value: 1}
      - {task: site, duration: {normal: {mean: 8 min, sd: 1 min}}, value: 1}
      - {task: site, duration: {lognormal: {mean: 8 min, sd: 3 min}}, value: 1}
      - {task: cruise, duration: {exponential: {mean: 7 min}}}
  near:
    phases:
      - {task: site, duration: 8 min, value: 1}
      - {task: cruise, duration: 2 min}
