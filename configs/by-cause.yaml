# The paper's Table I, split up by what causes each gap.
#
# Figures: the repository OllieBurke/Gaps_EMRIs on GitHub.

planned:
  antenna: {rate_per_year: 26, duration: 3.3 h}
  stray_potential: {rate_per_year: 2, duration: 24 h}
  tilt_to_length_calibration: {rate_per_year: 4, duration: 48 h}
  point_ahead_mechanism: {rate_per_year: 1095, duration: 100 s}

unplanned:
  platform_safe_mode: {rate_per_year: 3, duration: 60 h}
  payload_safe_mode: {rate_per_year: 4, duration: 66 h}
  micrometeoroids: {rate_per_year: 30, duration: 24 h}
