# With both GPS receivers lost, no option that needs GPS is advised. Those are the survey and the two that end in a
# runway approach. The way home can be flown on the camera.
format: 1
speed: 200
follow: false   # the vehicle stays in cruise, where all the options are open
steps:
  - at: 8 min
    fail: gnss1
    expect: {for: 1 min, acceptable: return_home}
  - at: 10 min
    fail: gnss2
    expect:
      within: 100 ms
      for: 5 min
      recommended: return_home
      unacceptable: [survey, runway, glide_in]
  - at: 16 min
    repair: [gnss1, gnss2]
    expect: {acceptable: [survey, runway]}
  - at: 18 min
    expect: {recommended: survey}
until: 19 min
