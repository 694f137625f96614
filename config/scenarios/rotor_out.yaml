# A lift rotor fails during the survey. Any gust would now spoil a vertical landing, but a runway needs no rotor.
format: 1
speed: 200
steps:
  - at: 22 min
    expect: {recommended: survey, status: ok}
  - at: 25 min
    fail: rotor3
    expect: {within: 50 ms, recommended: runway, unacceptable: [survey, return_home, land_here]}
lands: runway
