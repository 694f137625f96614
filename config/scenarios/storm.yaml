# A storm makes a vertical landing at the end of a long flight too risky, though nothing has failed. Then it passes.
format: 1
speed: 200
follow: false
steps:
  - at: 10 min
    weather: {gusts: {rate: 30/h}}
    expect: {within: 50 ms, for: 2 min, not_recommended: survey, status: ok}
  - at: 14 min
    weather: {gusts: {rate: 0.3/h}}
    expect: {within: 50 ms, acceptable: survey}
  - at: 16 min
    expect: {recommended: survey}
until: 17 min
