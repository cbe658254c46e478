# operated, with its rates updated from 50 d of outages.csv. Every command now gives a forecast of
# the whole mission.

start: 2035-01-01
mission_duration: 120 d
realizations: 24
requirement: {duty_cycle: 80 %, window: 30 d, confidence: 80 %}
windows: {pass: {every: 1 d, first_at: 6 h, duration: 8 h}, weekday: {every: 1 wk, duration: 5 d}}
protected: {rate_per_year: 8, duration: 3 d}

planned:
  antenna:
    subsystem: platform
    every: 7 d
    duration: 3 h
    during: pass
    queue: ground
    max_deferral: 2 d
  service:
    subsystem: payload
    every: 20 d
    duration: {triangular: {min: 1 h, mode: 2 h, max: 3 h}}
    reset_by: [safe_mode]

unplanned:
  # 2 events in 0.1266 yr of exposure. Before them the shape was 4, and the mean 8.
  safe_mode:
    rate_per_year: {gamma: {shape: 6, mean: 9.575}}
    subsystem: platform
    reference: made up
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
  relock:
    subsystem: payload
    triggered_by: {source: antenna, probability: 0.3}
    duration: 20 min
  # 0 events in 0.1768 yr of exposure. The rate stays as it is. It has a fixed rate that is at odds
  # with the log, which has 0 events where 5.3 are expected. Give it a gamma law, so that it can
  # learn.
  charging:
    rate_per_year: 30
    duration: 4 h
    profile: [[0 d, 2], [40 d, 1]]

uncertain:
  recovery:
    factor: {lognormal: {median: 1, sigma: 0.3}}
    scales: [unplanned.safe_mode.duration, unplanned.relock.duration]

# Before this time the gaps are the log's, and the rates have learnt from them.
flown: {file: flown.csv, until: 50 d}
