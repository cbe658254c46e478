mission_duration: 90 d
flown: {file: follow-on.csv, until: 30 d}
unplanned:
  laser: {rate_per_year: 12, duration: 1 d, spares: 2, then: {after: 1 h, duration: 6 h}}
