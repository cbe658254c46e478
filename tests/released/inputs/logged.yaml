# A source that is read from a log, beside operational keys.
mission_duration: 120 d
realizations: 6
windows:
  pass: {every: 1 d, first_at: 6 h, duration: 8 h}
planned:
  antenna: {every: 7 d, duration: 3 h, during: pass, queue: ground}
unplanned:
  rehearsal: {file: outages.csv}
  pump: {time_to_failure: {weibull: {scale: 50 d, shape: 2}}, duration: 5 h, wait_for: pass, queue: ground, reset_by: [rehearsal]}
  relock: {triggered_by: {source: pump, probability: 0.5}, duration: 20 min, channels: [mosa_12]}
