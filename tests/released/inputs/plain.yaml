# A short mission whose sources of gaps are independent.
mission_duration: 60 d
realizations: 60
requirement: 88 %
planned:
  antenna: {subsystem: platform, every: 5 d, duration: 3 h}
  mechanism: {subsystem: payload, every: 8 h, duration: 100 s}
unplanned:
  safe_mode:
    subsystem: platform
    rate_per_year: {gamma: {shape: 5, mean: 12}}
    duration: {lognormal: {median: 20 h, sigma: 0.4}}
  storm: {rate_per_year: 40, duration: 5 h}
