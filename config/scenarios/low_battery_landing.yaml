# Low battery while landing does not advise a climb to go home.
# An autopilot's own failsafe may answer a low battery with "return home", even a few metres above the ground.
format: 1
speed: 100
follow: false
steps:
  - at: 8 min
    divert: land_here
  - during: land
    at: 5 s
    say: with a full battery, home is the better place to land
    diversions:
      climb_and_go_home:
        value: 3
        from: [land]
        phases:
          - {task: transition, duration: 30 s}
          - {task: climb, duration: 2 min}
          - {task: cruise, duration: 6 min}
          - {task: descend, duration: 4 min}
          - {task: transition, duration: 30 s}
          - {task: land, duration: 90 s}
    expect: {recommended: climb_and_go_home}
  - during: land
    at: 20 s
    say: the battery is low, and may not cover the way home
    diversions:
      climb_and_go_home:
        value: 3
        from: [land]
        phases:
          - {task: transition, duration: 30 s}
          - {task: climb, duration: 2 min, factors: {energy: 0.05}}
          - {task: cruise, duration: 6 min, factors: {energy: 0.4}}
          - {task: descend, duration: 4 min}
          - {task: transition, duration: 30 s, factors: {energy: 0.5}}
          - {task: land, duration: 90 s, factors: {energy: 0.8}}
    expect:
      within: 100 ms
      for: 1 min
      recommended: land_here
      not_recommended: climb_and_go_home
lands: land_here
