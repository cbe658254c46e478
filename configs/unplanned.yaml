# The paper's three unplanned sources alone.
#
# Figures: Table I of Burke, Muratore and Woan, arXiv:2510.06406.

# These five show their defaults. A time always carries its unit: s, min, h, d, wk or yr.
mission_duration: 4 yr
sample_rate: 4 Hz
requirement: 82 %
realizations: 600
seed: 0

# Each unplanned source is a Poisson process, so the number of its gaps varies from mission to
# mission around this mean rate. The names are your own.
unplanned:
  platform: {rate_per_year: 3, duration: 60 h}
  payload: {rate_per_year: 4, duration: 66 h}
  environmental: {rate_per_year: 30, duration: 24 h}
