# Five parts that wear out, and one crew. SimPy and RePyability can express this too.
mission_duration: 4 yr
unplanned:
  a: &part
    time_to_failure: {weibull: {scale: 40 d, shape: 2.5}}
    duration: {lognormal: {median: 1 d, sigma: 0.6}}
    queue: crew
  b: *part
  c: {<<: *part, time_to_failure: {weibull: {scale: 90 d, shape: 3}}}
  d: {<<: *part, duration: {lognormal: {median: 3 d, sigma: 0.3}}}
  e: {<<: *part, time_to_failure: {weibull: {scale: 20 d, shape: 1.5}}}
