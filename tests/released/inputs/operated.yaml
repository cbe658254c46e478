# A short mission with the keys of an operated one: windows, a queue, wear, spares and a trigger.
start: 2035-01-01
mission_duration: 120 d
realizations: 24
requirement: {duty_cycle: 80 %, window: 30 d, confidence: 80 %}
windows:
  pass: {every: 1 d, first_at: 6 h, duration: 8 h}
  weekday: {every: 1 wk, duration: 5 d}
protected: {rate_per_year: 8, duration: 3 d}
planned:
  antenna: {subsystem: platform, every: 7 d, duration: 3 h, during: pass, queue: ground, max_deferral: 2 d}
  service:
    subsystem: payload
    every: 20 d
    duration: {triangular: {min: 1 h, mode: 2 h, max: 3 h}}
    reset_by: [safe_mode]
unplanned:
  safe_mode:
    subsystem: platform
    reference: made up
    rate_per_year: {gamma: {shape: 4, mean: 8}}
    duration: {lognormal: {median: 20 h, error_factor: 2}}
    wait_for: [pass, weekday]
    queue: ground
  laser:
    subsystem: payload
    time_to_failure: {weibull: {scale: 300 d, shape: 2}}
    duration: 1 d
    spares: 1
    channels: [mosa_12, mosa_23]
    pick: each
  relock: {subsystem: payload, triggered_by: {source: antenna, probability: 0.3}, duration: 20 min}
  charging:
    rate_per_year: 30
    duration: 4 h
    profile: [[0 d, 2], [40 d, 1]]
uncertain:
  recovery:
    factor: {lognormal: {median: 1, sigma: 0.3}}
    scales: [unplanned.safe_mode.duration, unplanned.relock.duration]
