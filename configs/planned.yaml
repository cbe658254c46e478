# The paper's three planned sources alone.
#
# Figures: Table I of Burke, Muratore and Woan, arXiv:2510.06406.

# These five show their defaults. A time always carries its unit: s, min, h, d, wk or yr.
mission_duration: 4 yr
sample_rate: 4 Hz
requirement: 82 %
realizations: 600
seed: 0

# Gap k of a planned source starts at k / rate, moved by up to 10 % of its duration.
# The names are your own. "every: 14 d" may stand in place of a rate.
planned:
  long: {rate_per_year: 6, duration: 40 h}
  medium: {rate_per_year: 26, duration: 3.3 h}
  short: {rate_per_year: 1095, duration: 0.028 h}
