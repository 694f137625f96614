# A rotor fails, and the plan is to finish the survey. Then the camera fails: nothing is left to gain, so divert now.
format: 1
policy: {look_ahead: true, loss_cost: 1000}
speed: 200
steps:
  - at: 22 min
    expect: {plan: {route: survey, divert_to: null}}
  - at: 25 min
    fail: rotor3
  - at: 26 min
    expect: {for: 5 min, recommended: survey, plan: {after: survey, divert_to: runway}}
  - at: 35 min
    fail: payload
  - at: 0:35:08   # once the advice has settled, and before the pilot has turned
    expect: {recommended: runway, plan: {route: null, divert_to: runway}}
lands: runway
