# The link to the daemon is lost, and a rotor fails meanwhile. The report arrives late, and still counts.
format: 1
speed: 200
steps:
  - at: 8 min
    link: down
  - at: 9 min
    fail: rotor5
  - at: 12 min
    link: up
    expect: {within: 100 ms, recommended: runway}
lands: runway
