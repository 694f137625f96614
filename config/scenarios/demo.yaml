# The flight that `phasewise-sim demo --no-look-ahead` shows.
format: 1
speed: 200
reaction: 2 min   # long enough to see the advice before the vehicle turns
steps:
  - at: 12 min
    say: the wind gets up
    weather: {gusts: {rate: 3/h}}
  - at: 30 min
    fail: rotor3
    expect: {within: 30 s, recommended: runway}
lands: runway
