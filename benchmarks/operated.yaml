# The mission that `benchmarks.simulators` also has in SimPy. The figures are made up.
start: 2035-01-01                 # a Monday
mission_duration: 4.5 yr
requirement: {duty_cycle: 75 %, window: 1 yr, confidence: 90 %}
windows:
  pass: {every: 1 d, first_at: 6 h, duration: 8 h}
  weekday: {every: 1 wk, duration: 5 d}
planned:
  antenna: {every: 14 d, duration: 3.3 h, during: pass, queue: ground}
  discharge: {every: 14 d, duration: 2 h, reset_by: [safe_mode]}
  mechanism: {rate_per_year: 1095, duration: 100 s}
unplanned:
  safe_mode:
    rate_per_year: {gamma: {shape: 4, mean: 3}}
    duration: {lognormal: {median: 48 h, error_factor: 3}}
    wait_for: [pass, weekday]
    queue: ground
  laser:
    time_to_failure: {weibull: {scale: 15 yr, shape: 3}}
    duration: 2 d
    spares: 1
    channels: [mosa_12, mosa_23, mosa_31, mosa_13, mosa_32, mosa_21]
    pick: each
  relock: {triggered_by: {source: antenna, probability: 0.1}, duration: 20 min}
  charging:
    rate_per_year: 30
    duration: 6 h
    profile: {cycle: {period: 11 yr, peak_at: 2036-01-01, amplitude: 0.8}}
uncertain:
  recovery:
    factor: {lognormal: {median: 1, sigma: 0.3}}
    scales: [unplanned.safe_mode.duration, unplanned.relock.duration]
