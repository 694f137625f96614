# Both pusher motors stop in cruise. By the model the vehicle should be lost, but it is still gliding, and the daemon
# must still rank the options. None is within the limit; the glide to a field is the least bad.
format: 1
speed: 100
steps:
  - at: 8 min
    fail: [pusher1, pusher2]
    expect: {within: 250 ms, recommended: glide_in, status: over_limit}
until: 9 min
