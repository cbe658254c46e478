# Antenna repointing alone: 7 h every two weeks.
#
# Figures: the repository qbaghi/bayesdawn on GitHub.

planned:
  antenna: {every: 14 d, duration: 7 h}
