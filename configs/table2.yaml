# The paper's Table II: 600 missions at 4 Hz, with lisaglitch's masks.
#
# Burke, Muratore and Woan, arXiv:2510.06406.
# Run:  gaptdi augment --config table2 --method closed-form

sample_rate: 4 Hz
realizations: 600
sampler: lisaglitch                # draws what lisaglitch 2.0.0 draws, bit for bit
seed: {planned: 0, unplanned: 1}   # realization i adds i to each

planned:
  long: {rate_per_year: 6, duration: 40 h}
  medium: {rate_per_year: 26, duration: 3.3 h}
  short: {rate_per_year: 1095, duration: 0.028 h}

unplanned:
  platform: {rate_per_year: 3, duration: 60 h}
  payload: {rate_per_year: 4, duration: 66 h}
  environmental: {rate_per_year: 30, duration: 24 h}
