# The flight that `phasewise-sim demo` shows. The rotors are not needed until the landing, so the survey is finished.
format: 1
policy: {look_ahead: true, loss_cost: 1000}
speed: 200
steps:
  - at: 12 min
    say: the wind gets up
    weather: {gusts: {rate: 3/h}}
  - at: 30 min
    fail: rotor3
    expect: {within: 30 s, recommended: survey, plan: {after: survey, divert_to: runway}}
lands: runway
