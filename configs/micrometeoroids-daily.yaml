# Micrometeoroids alone: about 10 min, at random, once a day on average.
#
# Figures: the repository qbaghi/bayesdawn on GitHub.

unplanned:
  micrometeoroids:
    every: 1 d   # for an unplanned source, the mean time between events
    duration: {normal: {mean: 10 min, std: 60 s}}
