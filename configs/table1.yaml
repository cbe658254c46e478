# The paper's Table I: one mission at 10 s, with lisaglitch's masks.
#
# Burke, Muratore and Woan, arXiv:2510.06406. Run:  gaptdi simulate --config table1

dt: 10 s              # the step between samples, in place of sample_rate
realizations: 1       # the table's figures are those of one mission
sampler: lisaglitch   # draws what lisaglitch 2.0.0 draws, bit for bit
seed: {planned: 11071993, unplanned: 16121997}

planned:
  long: {rate_per_year: 6, duration: 40 h}
  medium: {rate_per_year: 26, duration: 3.3 h}
  short: {rate_per_year: 1095, duration: 0.028 h}

unplanned:
  platform: {rate_per_year: 3, duration: 60 h}
  payload: {rate_per_year: 4, duration: 66 h}
  environmental: {rate_per_year: 30, duration: 24 h}
