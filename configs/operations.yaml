# A mission as it is operated. Its figures are made up: do not quote them.

description: Routine operations. The figures are made up.
start: 2035-01-01   # a Monday. With a date here, every instant below may be a date
mission_duration: 4.5 yr

# Every stretch of a year must keep 75 %, in nine missions of ten.
requirement: {duty_cycle: 75 %, window: 1 yr, confidence: 90 %}

# Named times when something is possible.
windows:
  pass: {every: 1 d, first_at: 6 h, duration: 8 h}   # a ground station is in view
  weekday: {every: 1 wk, duration: 5 d}

# Days around a merger, which planned gaps keep out of.
protected: {rate_per_year: 2, duration: 7 d}

planned:
  antenna:
    subsystem: platform
    every: 14 d
    duration: 3.3 h
    during: pass        # it starts only during a pass
    queue: ground       # and needs the one team on the ground
    max_deferral: 4 d   # for a merger it waits no longer than this
  discharge:
    subsystem: payload
    every: 14 d
    duration: {triangular: {min: 1 h, mode: 2 h, max: 3 h}}
    reset_by: [safe_mode]   # a safe mode discharges the test masses anyway
  mechanism:
    subsystem: payload
    rate_per_year: 1095
    duration: 100 s
    deferrable: false

unplanned:
  safe_mode:
    subsystem: platform
    description: The spacecraft makes itself safe, and waits for the ground.
    reference: made up, as if four safe modes had been seen in 16 months
    rate_per_year: {gamma: {shape: 4, mean: 3}}   # not known well: drawn once for each mission
    duration: {lognormal: {median: 48 h, error_factor: 3}}
    wait_for: [pass, weekday]   # the recovery begins with the next pass on a weekday
    queue: ground
  laser:
    subsystem: payload
    time_to_failure: {weibull: {scale: 15 yr, shape: 3}}
    duration: 2 d
    spares: 1   # the second failure on one bench is for good
    channels: [mosa_12, mosa_23, mosa_31, mosa_13, mosa_32, mosa_21]
    pick: each   # six lasers, each with its own life and its own spare
  relock:
    subsystem: payload
    triggered_by: {source: antenna, probability: 0.1}
    duration: {loguniform: {min: 10 min, max: 40 min}}
  charging:
    subsystem: environment
    rate_per_year: 30
    duration: 6 h
    profile: {cycle: {period: 11 yr, peak_at: 2036-01-01, amplitude: 0.8}}   # the solar cycle

# One unknown that two keys share: how quickly the team recovers.
uncertain:
  recovery:
    factor: {lognormal: {median: 1, sigma: 0.3}}
    scales: [unplanned.safe_mode.duration, unplanned.relock.duration]
