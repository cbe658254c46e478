# plain.yaml with a shorter antenna pointing, and with a failure too rare to be drawn.
mission_duration: 60 d
realizations: 60
requirement: 88 %
planned:
  antenna: {subsystem: platform, every: 5 d, duration: 2 h}
  mechanism: {subsystem: payload, every: 8 h, duration: 100 s}
unplanned:
  safe_mode:
    subsystem: platform
    rate_per_year: {gamma: {shape: 5, mean: 12}}
    duration: {lognormal: {median: 20 h, sigma: 0.4}}
  storm: {rate_per_year: 40, duration: 5 h}
  computer: {rate_per_year: 0.001, duration: permanent}
