# Fitted to 90 d of outages.csv, with 35 gaps and a duty cycle of 91.21 %. Rates are per year of
# time up. The shape of a rate's gamma law is the number of events behind it.

mission_duration: 90 d
sample_rate: 4 Hz
requirement: 82 %
realizations: 600
seed: 0

planned:
  # 18 events keep this schedule. The mean duration is 3 h, from 18 whole outages.
  antenna:
    every: 5 d
    first_at: 2 d
    jitter: 14 min
    duration: 3 h

unplanned:
  # 6 of 6 events began a gap in 86.66 d of time up: 9.28 to 55 a year (95 %). The mean duration is
  # 13.37 h, from 6 whole outages.
  safe_mode:
    rate_per_year: {gamma: {shape: 6, mean: 25.3}}
    duration: {exponential: {mean: 13.37 h}}
  # 13 of 13 events began a gap in 87.5 d of time up: 28.9 to 92.8 a year (95 %). The mean duration
  # is 4.608 h, from 13 whole outages.
  storm:
    rate_per_year: {gamma: {shape: 13, mean: 54.26}}
    duration: {weibull: {scale: 5.12 h, shape: 3.47}}
  # 1 of 1 events began a gap in 89.98 d of time up: 0.103 to 22.6 a year (95 %). The mean duration
  # is 30 min, from 1 whole outages.
  glitch:
    rate_per_year: {gamma: {shape: 1, mean: 4.06}}
    duration: {exponential: {mean: 30 min}}

# How well the log fixes each mean. A mission draws each factor once.
uncertain:
  safe_mode duration:
    factor: {lognormal: {median: 1, sigma: 0.4}}
    scales: [unplanned.safe_mode.duration]
  storm duration:
    factor: {lognormal: {median: 1, sigma: 0.094}}
    scales: [unplanned.storm.duration]
  glitch duration:
    factor: {lognormal: {median: 1, sigma: 0.83}}
    scales: [unplanned.glitch.duration]
