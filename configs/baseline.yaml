# The paper's six sources of gaps, planned and unplanned, over four years.
#
# Figures: Table I of Burke, Muratore and Woan, arXiv:2510.06406.
# Make your own with:  gaptdi scenarios baseline > mine.yaml
# or change one key:   gaptdi simulate --config baseline --set planned.short.duration=50s

# These five show their defaults. A time always carries its unit: s, min, h, d, wk or yr.
mission_duration: 4 yr
sample_rate: 4 Hz     # or the step, "dt: 0.25 s"
requirement: 82 %     # the duty cycle that the mission must keep
realizations: 600     # how many missions to draw
seed: 0

# Planned gaps come at regular times, each moved by up to 10 % of its duration.
# The names are your own. "every: 14 d" may stand in place of a rate.
planned:
  long: {rate_per_year: 6, duration: 40 h}
  medium: {rate_per_year: 26, duration: 3.3 h}
  short: {rate_per_year: 1095, duration: 0.028 h}

# Unplanned gaps come at random, as a Poisson process with this mean rate.
unplanned:
  platform: {rate_per_year: 3, duration: 60 h}
  payload: {rate_per_year: 4, duration: 66 h}
  environmental: {rate_per_year: 30, duration: 24 h}
