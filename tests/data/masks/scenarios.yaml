# Small scenarios that between them use every key. tests/released/pin_masks.py pins their masks.
# Each is one YAML document, named by the comment after its "---".
--- # defaults
planned:
  a: {rate_per_year: 6, duration: 40 h}
unplanned:
  a: {rate_per_year: 3, duration: 60 h}
--- # notes-and-requirement
description: Free text moves no gap.
reference: none
mission_duration: 60 d
sample_rate: 2 Hz
requirement: {duty_cycle: 75 %, window: 10 d, confidence: 10 %}
seed: 12345678901
sampler: default
planned:
  a: {every: 7 d, duration: 1h 30min, description: x, reference: y, subsystem: z}
unplanned:
  a: {every: 7 d, duration: 2 h}
--- # spellings
Mission_Duration: 8 weeks
DT: 300 ms
Requirement: 90 %
Seed: {planned: 3, unplanned: 8}
Planned:
  Mixed Case: {Every: 5 days, Duration_Hr: 0.7, First_At: Random}
  "010": {rate_per_year: 5e1, duration: 1e3 s}
Unplanned:
  no: {Rate_Per_Year: 100, Duration: {Uniform: {Min: 1 min, Max: 2 hours}}}
  réglage: {every: 0.02 yr, duration_hr: 1e-1}
  short: {every: 5 d, duration: 1 ms}
--- # start-in-seconds
start: 2e9
mission_duration: 30 d
planned:
  a: {at: [1 d, 10 d], duration: 1 h}
unplanned:
  a: {every: 5 d, duration: 1 h}
--- # dates
start: {date: "2035-01-01T06:00:00Z", seconds: 1000000.5}
mission_duration: 90 d
windows:
  listed: {at: [2034-12-31, 2035-02-01, 2035-03-25], duration: 10 d}
  daily: {every: 1 d, first_at: "2034-12-25T09:00:00+01:00", duration: 8 h}
protected: {at: [2035-01-20], duration: 5 d}
planned:
  known: {at: [2035-03-01, "2035-01-21T12:30:00Z", 50 d], duration: 3 h}
  first: {every: 9 d, first_at: 2035-01-03, duration: 1 h, during: daily}
  phase: {every: 2 d, duration: 1 h, active: {from: 2034-06-01, until: 2035-01-15}}
  logged: {file: dated.csv}
unplanned:
  phase: {every: 2 d, duration: 1 h, active: {from: 2035-02-01, until: 2035-03-01}}
  open: {every: 2 d, duration: 1 h, during: listed}
  points: {every: 3 d, duration: 1 h, profile: [[2034-12-01, 4], [2035-02-01, 0.5]]}
  cycle:
    every: 3 d
    duration: 1 h
    profile: {cycle: {period: 40 d, peak_at: 2034-12-20, amplitude: 0.9}}
--- # distributions-of-planned-durations
mission_duration: 100 d
planned:
  uniform: {every: 5 d, duration: {uniform: {min: 1 h, max: 5 h}}}
  exponential: {every: 5 d, duration: {exponential: {mean: 3 h}}}
  normal: {every: 2 d, duration: {normal: {mean: 2 h, std: 3 h}}}
  sigma: {every: 2 d, duration: {lognormal: {median: 2 h, sigma: 0.7}}}
  error_factor: {every: 5 d, duration: {lognormal: {median: 2 h, error_factor: 3}}}
  weibull: {every: 5 d, duration: {weibull: {scale: 2 h, shape: 0.8}}}
  gamma: {every: 5 d, duration: {gamma: {shape: 2.5, mean: 3 h}}}
  loguniform: {every: 5 d, duration: {loguniform: {min: 1 min, max: 1 d}}}
  triangular: {every: 5 d, duration: {triangular: {min: 1 h, mode: 2 h, max: 9 h}}}
  empirical: {every: 5 d, duration: {empirical: [6 h, 1 h, 1 h, 20 min]}}
--- # distributions-of-outages-under-way-at-the-start
mission_duration: 20 d
unplanned:
  fixed: {every: 2 d, duration: 3 d}
  uniform: {every: 2 d, duration: {uniform: {min: 1 d, max: 5 d}}}
  exponential: {every: 2 d, duration: {exponential: {mean: 3 d}}}
  normal: {every: 2 d, duration: {normal: {mean: 2 d, std: 3 d}}}
  no_spread: {every: 2 d, duration: {normal: {mean: 2 d, std: 0 s}}}
  sigma: {every: 2 d, duration: {lognormal: {median: 2 d, sigma: 1.5}}}
  error_factor: {every: 2 d, duration: {lognormal: {median: 2 d, error_factor: 3}}}
  weibull: {every: 2 d, duration: {weibull: {scale: 2 d, shape: 0.6}}}
  gamma: {every: 2 d, duration: {gamma: {shape: 0.5, mean: 3 d}}}
  loguniform: {every: 2 d, duration: {loguniform: {min: 1 h, max: 30 d}}}
  triangular: {every: 2 d, duration: {triangular: {min: 1 d, mode: 2 d, max: 9 d}}}
  empirical: {every: 2 d, duration: {empirical: [6 d, 1 d, 1 h]}}
--- # distributions-of-rates
mission_duration: 100 d
planned:
  uniform: {rate_per_year: {uniform: {min: 20, max: 60}}, duration: 1 h}
  gamma: {rate_per_year: {gamma: {shape: 4, mean: 30}}, first_at: random, duration: 1 h}
  perhaps_none: {rate_per_year: {empirical: [0, 40]}, first_at: 1 d, duration: 1 h}
  none: {rate_per_year: 0, duration: 1 h}
unplanned:
  uniform: {rate_per_year: {uniform: {min: 20, max: 60}}, duration: 1 h}
  exponential: {rate_per_year: {exponential: {mean: 30}}, duration: 1 h}
  normal: {rate_per_year: {normal: {mean: 30, std: 30}}, duration: 1 h}
  sigma: {rate_per_year: {lognormal: {median: 30, sigma: 0.5}}, duration: 1 h}
  error_factor: {rate_per_year: {lognormal: {median: 30, error_factor: 2}}, duration: 1 h}
  weibull: {rate_per_year: {weibull: {scale: 30, shape: 2}}, duration: 1 h}
  gamma: {rate_per_year: {gamma: {shape: 4, mean: 30}}, duration: 1 h}
  loguniform: {rate_per_year: {loguniform: {min: 3, max: 300}}, duration: 1 h}
  triangular: {rate_per_year: {triangular: {min: 10, mode: 20, max: 90}}, duration: 1 h}
  empirical: {rate_per_year: {empirical: [0, 20, 70]}, duration: 1 h}
  many: {rate_per_year: 3000, duration: 1 s}
--- # distributions-of-periods
mission_duration: 100 d
planned:
  uniform: {every: {uniform: {min: 5 d, max: 9 d}}, duration: 1 h}
  normal: {every: {normal: {mean: 9 d, std: 1 d}}, duration: 1 h, active: {from: 30 d}}
  sigma: {every: {lognormal: {median: 9 d, sigma: 0.2}}, duration: 1 h, first_at: 2 d}
  triangular: {every: {triangular: {min: 5 d, mode: 6 d, max: 20 d}}, duration: 1 h}
unplanned:
  weibull: {every: {weibull: {scale: 9 d, shape: 4}}, duration: 1 h}
  gamma: {every: {gamma: {shape: 9, mean: 9 d}}, duration: 1 h}
  loguniform: {every: {loguniform: {min: 2 d, max: 50 d}}, duration: 1 h}
  empirical: {every: {empirical: [3 d, 20 d]}, duration: 1 h}
--- # periodic
mission_duration: 100 d
planned:
  at_zero: {every: 10 d, first_at: 0 s, duration: 1 d}
  ends_on_time: {every: 25 d, duration: 1 d, jitter: 0 s}
  share: {every: 10 d, duration: {exponential: {mean: 1 d}}, jitter: 80 %}
  no_share: {every: 11 d, duration: 1 d, jitter: 0 %}
  beyond_period: {every: 5 d, duration: 1 h, jitter: 12 d}
  random: {every: 10 d, first_at: random, duration: 1 h, active: {from: 20 d, until: 70 d}}
  on_the_edges: {every: 10 d, duration: 1 h, active: {from: 20 d, until: 60 d}}
  for_good: {every: 90 d, duration: permanent, channels: [tmi_12]}
  for_good_moved: {every: 95 d, duration: permanent, jitter: 2 d, channels: [tmi_21]}
--- # known-times
mission_duration: 50 d
planned:
  listed: {at: [30 d, 0 s, 10 d, 10 d], duration: {uniform: {min: 1 h, max: 2 d}}}
  moved: {at: [0 s, 10 d, 49.9 d], duration: 1 d, jitter: 50 %}
  phase: {at: [1 d, 10 d, 20 d, 30 d], duration: 1 h, jitter: 1 d, active: {from: 5 d, until: 30 d}}
  logged: {file: channels.csv, channels: [mosa_12], jitter: 20 %}
unplanned:
  one: {at: 7 d, duration: {exponential: {mean: 1 d}}, then: {after: 1 d, duration: 1 h}}
  picked: {file: plain.csv, channels: [sci_12, sci_13, sci_21], pick: one}
  phase: {file: plain.csv, active: {from: 2 d, until: 30 d}}
--- # keys-that-read-a-file
start: 2035-01-01
mission_duration: 50 d
planned:
  origin: {file: channels.csv, t0: 86400}
  named: {file: bare.csv, columns: "start=Down,end=Up", time_unit: h}
  day_first: {file: day-first.csv, date_format: day-first}
unplanned:
  valid: {file: passes.csv, lists: valid, channels: [mpr_12]}
  spanned: {file: plain.csv, span: true}
--- # channels
mission_duration: 60 d
planned:
  all: {every: 9 d, duration: 1 h, channels: [sci_12, mosa_23], pick: all}
  one: {every: 4 d, duration: 1 h, channels: [spacecraft_1, spacecraft_2, mosa_31], pick: one}
  each:
    rate_per_year: {uniform: {min: 20, max: 50}}
    first_at: random
    duration: {exponential: {mean: 1 h}}
    channels: [mosa_12, mosa_21]
    pick: each
unplanned:
  single: {every: 9 d, duration: 1 h, channels: ref_13}
  one: {every: 4 d, duration: 5 d, channels: [sci_12, sci_12, tmi_32], pick: one}
  each:
    every: 9 d
    duration: 5 d
    channels: [mosa_12, mosa_12, spacecraft_3]
    pick: each
    then: {probability: 0.5, duration: 1 h}
  for_good: {every: 40 d, duration: permanent, channels: [sci_23, sci_32], pick: one}
--- # follow-ons
mission_duration: 40 d
planned:
  chain:
    every: 4 d
    duration: 1 h
    then:
      probability: 70 %
      after: 2 h
      duration: {exponential: {mean: 1 h}}
      then: {probability: 0.5, duration_hr: 2, then: {after: 1 d, duration: 1 min}}
unplanned:
  under_way:
    every: 3 d
    duration: {lognormal: {median: 1 d, sigma: 1}}
    channels: [mosa_12, mosa_23]
    pick: one
    then: {probability: 0.6, after: 3 d, duration: {uniform: {min: 1 d, max: 4 d}}}
  fixed: {every: 3 d, duration: 1 d, then: {after: 2 d, duration: 2 d}}
  fatal: {every: 9 d, duration: 5 d, channels: [sci_31], then: {probability: 0.3, duration: permanent}}
  phase: {every: 2 d, duration: 3 d, active: {until: 10 d}}
--- # protected-at-random
mission_duration: 100 d
protected: {rate_per_year: {gamma: {shape: 9, mean: 30}}, duration: {uniform: {min: 2 d, max: 12 d}}}
planned:
  deferred: {every: 5 d, duration: 1 d, then: {after: 1 d, duration: 1 h}}
  fixed: {every: 5 d, duration: 1 h, deferrable: false}
  said_so: {every: 7 d, duration: 1 h, deferrable: yes}
  not_for_long: {every: 5 d, duration: 2 h, max_deferral: 2 d}
  logged: {file: plain.csv}
  for_good: {at: [80 d], duration: permanent, channels: [ref_12]}
unplanned:
  a: {every: 9 d, duration: 1 h}
--- # protected-with-windows-and-a-queue
mission_duration: 100 d
windows:
  pass: {every: 1 d, first_at: 6 h, duration: 8 h}
  weekly: {every: 1 wk, duration: 1 d}
protected: {every: 15 d, duration_hr: 120}
planned:
  during: {every: 5 d, duration: 3 h, during: pass}
  waiting: {every: 6 d, duration: 3 h, wait_for: weekly}
  first: {every: 4 d, duration: 9 h, queue: team, during: pass}
  second: {every: 4 d, duration: 9 h, queue: team, max_deferral: 1 d}
  third: {every: 9 d, duration: 9 h, queue: team, deferrable: false}
unplanned:
  a: {every: 6 d, duration: 1 d, queue: team}
--- # windows
mission_duration: 50 d
windows:
  pass: {every: 1 d, first_at: 6 h, duration: 8 h}
  weekday: {every: 1 wk, duration: 5 d}
  earlier: {every: 3 d, first_at: -10 d, duration: 2.5 d}
  listed: {at: [45 d, -1 d, 10 d, 12 d, 30 d], duration: 6 d}
  logged: {file: passes.csv}
  closed: {file: plain.csv, lists: valid}
  always: {every: 1 d, first_at: 5 d, duration: 1 d}
planned:
  pass: {every: 3.3 d, duration: 3 h, during: pass}
  both: {every: 3.3 d, duration: 3 h, during: [pass, weekday]}
  listed: {every: 4 d, duration: 3 h, during: listed}
  known: {at: [6 d, 20 d], duration: 3 h, during: logged}
  waiting: {every: 3.3 d, duration: 3 h, wait_for: pass}
  turn_then_wait: {every: 3.3 d, duration: 3 h, during: weekday, wait_for: pass}
  always: {every: 3 d, duration: 1 h, during: always}
unplanned:
  pass: {every: 1 d, duration: 1 h, during: pass}
  three: {every: 8 h, duration: 1 h, during: [pass, weekday, earlier]}
  closed: {every: 1 d, duration: 1 h, during: closed}
  known: {at: [1 d, 1.5 d, 2.3 d], duration: 1 h, during: pass}
  waiting: {every: 4 d, duration: {exponential: {mean: 3 h}}, wait_for: [pass, weekday]}
  logged: {every: 4 d, duration: 1 h, wait_for: logged, then: {duration: 1 h}}
  rows: {file: plain.csv, wait_for: weekday}
  for_good: {every: 30 d, duration: permanent, wait_for: pass, channels: [sci_12]}
--- # profiles
mission_duration: 100 d
windows:
  weekday: {every: 1 wk, duration: 5 d}
unplanned:
  falling: {every: 5 d, duration: 3 d, profile: [[10 d, 3], [50 d, 1]]}
  step: {every: 3 d, duration: 1 h, profile: [[-5 d, 1], [40 d, 0], [40 d, 2], [200 d, 0.5]]}
  level: {every: 5 d, duration: 1 h, profile: [[0 d, 0.5]]}
  cycle: {rate_per_year: 90, duration: 1 h, profile: {cycle: {period: 30 d, amplitude: 80 %}}}
  with_all:
    rate_per_year: {uniform: {min: 100, max: 200}}
    duration: 1 h
    profile: {cycle: {period: 1 yr, peak_at: 20 d, amplitude: 1}}
    during: weekday
    active: {from: 10 d, until: 90 d}
    channels: [sci_12, sci_21]
    pick: each
--- # spares
mission_duration: 100 d
planned:
  periodic: {every: 20 d, duration: 1 h, spares: 2, channels: [tmi_12]}
  out_of_order: {every: 5 d, jitter: 12 d, duration: 1 h, spares: 9, channels: [tmi_13]}
unplanned:
  none: {every: 40 d, duration: 1 d, spares: 0, channels: [sci_12]}
  two: {every: 20 d, duration: {exponential: {mean: 1 d}}, spares: 2, channels: [sci_13]}
  plenty: {every: 5 d, duration: 9 d, spares: 100000, channels: [sci_21]}
  one: {every: 12 d, duration: 1 d, spares: 1, channels: [ref_12, ref_13, ref_21], pick: one}
  each: {every: 30 d, duration: 1 d, spares: 1, channels: [mpr_12, mpr_13], pick: each}
  followed: {every: 20 d, duration: 1 d, spares: 2, channels: [sci_23], then: {after: 1 d, duration: 1 h}}
  logged: {file: plain.csv, spares: 2, channels: [sci_31]}
  thinned: {every: 9 d, duration: 1 d, spares: 3, channels: [sci_32], profile: [[0 d, 0], [99 d, 2]]}
--- # triggers
mission_duration: 100 d
windows:
  pass: {every: 1 d, first_at: 6 h, duration: 8 h}
planned:
  cause: {every: 7 d, duration: 1 h, then: {duration: 1 h}}
  checkout: {triggered_by: {source: unplanned.cause, after: 1 d}, duration: 1 h, during: pass}
unplanned:
  cause: {every: 7 d, duration: {exponential: {mean: 9 d}}}
  copies: {every: 20 d, duration: 1 h, channels: [sci_12, sci_21], pick: each}
  always: {triggered_by: copies, duration: 1 h}
  sometimes: {triggered_by: {source: planned.cause, probability: 0.4}, duration: 1 h}
  burst:
    triggered_by: {source: unplanned.cause, mean_count: 2.5, after: {exponential: {mean: 1 d}}}
    duration: {uniform: {min: 1 min, max: 1 h}}
    channels: [mosa_12, mosa_13]
    pick: one
  second_hand:
    triggered_by: {source: burst, probability: 30 %, after: 2 h}
    duration: 1 h
    channels: [tmi_12, tmi_13]
    pick: each
    active: {from: 20 d, until: 80 d}
  spent: {triggered_by: planned.cause, duration: 1 h, spares: 5, channels: [ref_12], wait_for: pass}
--- # wear-alone
mission_duration: 200 d
unplanned:
  fixed: {time_to_failure: 30 d, duration: 1 d}
  uniform: {time_to_failure: {uniform: {min: 5 d, max: 40 d}}, duration: 1 d}
  exponential: {time_to_failure: {exponential: {mean: 20 d}}, duration: {exponential: {mean: 1 d}}}
  normal: {time_to_failure: {normal: {mean: 20 d, std: 15 d}}, duration: 1 d}
  lognormal: {time_to_failure: {lognormal: {median: 20 d, sigma: 1.5}}, duration: 1 d}
  weibull: {time_to_failure: {weibull: {scale: 20 d, shape: 3}}, duration: 1 d}
  gamma: {time_to_failure: {gamma: {shape: 3, mean: 20 d}}, duration: 1 d}
  loguniform: {time_to_failure: {loguniform: {min: 1 h, max: 90 d}}, duration: 1 h}
  triangular: {time_to_failure: {triangular: {min: 0 d, mode: 20 d, max: 30 d}}, duration: 1 d}
  at_once: {time_to_failure: {empirical: [0 s, 20 d, 30 d]}, duration: 1 d}
  one: {time_to_failure: {exponential: {mean: 20 d}}, duration: 1 d, channels: [sci_12, sci_13], pick: one}
  each: {time_to_failure: {exponential: {mean: 50 d}}, duration: 1 d, channels: [ref_12, ref_13], pick: each}
  for_good: {time_to_failure: {exponential: {mean: 100 d}}, duration: permanent, channels: [tmi_12]}
--- # wear-in-a-queue
mission_duration: 200 d
unplanned:
  a: {time_to_failure: {weibull: {scale: 20 d, shape: 2}}, duration: {exponential: {mean: 6 d}}, queue: team}
  b:
    time_to_failure: {exponential: {mean: 30 d}}
    duration: 4 d
    queue: team
    channels: [mosa_12, mosa_23, mosa_31]
    pick: each
  for_good: {time_to_failure: {exponential: {mean: 90 d}}, duration: permanent, queue: team, channels: [tmi_12]}
  tie_2: {time_to_failure: 40 d, duration: 3 d, queue: other}
  tie_1: {time_to_failure: 40 d, duration: 5 d, queue: other}
  lone: {time_to_failure: {exponential: {mean: 30 d}}, duration: 1 d, queue: third}
--- # wear-with-other-keys
mission_duration: 200 d
windows:
  weekday: {every: 1 wk, duration: 5 d}
  pass: {every: 1 d, duration: 8 h}
protected: {at: [50 d, 120 d], duration: 20 d}
planned:
  service: {time_to_failure: {uniform: {min: 9 d, max: 30 d}}, duration: 1 d, during: pass}
unplanned:
  ages_when_used: {time_to_failure: {weibull: {scale: 9 d, shape: 3}}, duration: 1 d, during: pass}
  waiting: {time_to_failure: {exponential: {mean: 20 d}}, duration: 1 d, wait_for: [weekday, pass]}
  phase: {time_to_failure: {exponential: {mean: 9 d}}, duration: 1 d, active: {from: 50 d, until: 150 d}}
  followed:
    time_to_failure: {exponential: {mean: 12 d}}
    duration: 1 d
    then: {probability: 0.6, after: 5 d, duration: 2 d}
  each:
    time_to_failure: {weibull: {scale: 70 d, shape: 2}}
    duration: 2 d
    spares: 1
    channels: [mosa_12, mosa_23]
    pick: each
  one: {time_to_failure: {exponential: {mean: 30 d}}, duration: 2 d, spares: 1, channels: [sci_13, sci_31], pick: one}
  after_wear: {triggered_by: {source: waiting, probability: 0.5}, duration: 1 h}
--- # resets
mission_duration: 200 d
windows:
  pass: {every: 1 d, duration: 8 h}
planned:
  service: {every: 30 d, first_at: 0 s, duration: 3 d, then: {probability: 0.5, after: 4 d, duration: 1 d}}
  periodic: {every: 9 d, duration: 1 h, reset_by: [safe_mode]}
  random: {every: 6 d, first_at: random, jitter: 8 d, duration: 1 h, reset_by: [safe_mode, service]}
  phase: {every: 9 d, duration: 1 h, reset_by: safe_mode, active: {from: 40 d, until: 160 d}, during: pass}
unplanned:
  safe_mode: {every: 20 d, duration: {exponential: {mean: 8 d}}}
  fatal: {every: 150 d, duration: permanent, channels: [sci_12]}
  worn: {time_to_failure: {weibull: {scale: 20 d, shape: 3}}, duration: 2 d, reset_by: [planned.service, safe_mode]}
  copies:
    time_to_failure: {uniform: {min: 9 d, max: 40 d}}
    duration: 1 d
    reset_by: [worn, fatal]
    channels: [ref_12, ref_13]
    pick: each
  random: {every: 4 d, duration: 1 h, reset_by: [safe_mode], profile: [[0 d, 2], [200 d, 0.5]]}
--- # queue-order
mission_duration: 60 d
windows:
  weekly: {every: 1 wk, first_at: 3 d, duration: 1 d}
unplanned:
  z: {at: [10 d, 20 d, 59 d], duration: 1 d, queue: team}
  a: {at: [10 d, 20.5 d, 59.5 d], duration: 2 d, queue: team}
  for_good: {at: [30 d], duration: permanent, queue: team, channels: [sci_12]}
planned:
  held_back: {every: 10 d, jitter: 0 s, duration: 5 h, queue: team, during: weekly}
  y: {every: 10 d, jitter: 0 s, duration: 7 h, queue: team}
  b: {every: 10 d, jitter: 0 s, duration: 11 h, queue: team, channels: [ref_12, ref_13], pick: each}
--- # busy-queues
mission_duration: 100 d
windows:
  pass: {every: 1 d, first_at: 6 h, duration: 8 h}
  weekday: {every: 1 wk, duration: 5 d}
planned:
  antenna: {every: 5 d, duration: 9 h, during: pass, queue: ground, then: {duration: 1 d}}
  upload: {every: 9 d, duration: 3 h, wait_for: pass, queue: ground}
  logged: {file: plain.csv, queue: ground}
unplanned:
  safe_mode: {every: 6 d, duration: {exponential: {mean: 2 d}}, wait_for: [pass, weekday], queue: ground}
  by_day: {every: 4 d, duration: 5 h, during: pass, queue: ground, profile: [[0 d, 2], [99 d, 1]]}
  spent: {every: 9 d, duration: 1 d, spares: 2, queue: ground, channels: [sci_12, sci_13], pick: one}
  lone: {every: 3 d, duration: {uniform: {min: 1 d, max: 4 d}}, queue: other}
--- # dependent-sources-in-one-queue
mission_duration: 200 d
windows:
  pass: {every: 1 d, duration: 8 h}
planned:
  service: {every: 25 d, duration: 2 d, queue: team, during: pass}
  calibration: {every: 12 d, duration: 1 d, queue: team, reset_by: [safe_mode]}
  checkout: {triggered_by: {source: worn, after: 1 d}, duration: 1 d, queue: team}
unplanned:
  safe_mode: {every: 15 d, duration: 3 d, queue: team, then: {probability: 0.5, after: 2 d, duration: 1 d}}
  worn:
    time_to_failure: {weibull: {scale: 20 d, shape: 2}}
    duration: {lognormal: {median: 1 d, sigma: 0.5}}
    queue: team
    reset_by: [service, safe_mode]
    spares: 4
    channels: [mosa_12, mosa_23]
    pick: each
  relock: {triggered_by: {source: service, mean_count: 1.5, after: {uniform: {min: 0 s, max: 3 d}}}, duration: 9 h, queue: team}
  between: {triggered_by: {source: safe_mode, probability: 0.7}, duration: 1 d}
  back_in: {triggered_by: between, duration: 5 h, queue: team}
  outside: {triggered_by: {source: calibration, probability: 0.5}, duration: 1 h}
  second_team: {triggered_by: relock, duration: 2 d, queue: other}
--- # uncertain-factors
mission_duration: 100 d
protected: {every: 20 d, duration: 4 d}
planned:
  periodic: {every: 7 d, first_at: random, duration: 5 h}
  counted: {rate_per_year: 40, duration_hr: 2}
  known: {at: [10 d, 50 d], duration: 1 d}
unplanned:
  under_way:
    rate_per_year: {gamma: {shape: 4, mean: 60}}
    duration: {exponential: {mean: 6 d}}
    then: {probability: 0.5, duration: 2 d}
  fixed: {every: 5 d, duration: 6 d}
  worn: {time_to_failure: {weibull: {scale: 20 d, shape: 2}}, duration: 1 d}
  stepped: {time_to_failure: {weibull: {scale: 20 d, shape: 2}}, duration: 1 d, reset_by: [known]}
  queued: {every: 5 d, duration: 2 d, queue: team, channels: [sci_12, sci_13], pick: each}
  triggered: {triggered_by: worn, duration: 1 h}
uncertain:
  recovery:
    description: x
    reference: y
    factor: {lognormal: {median: 1, sigma: 0.4}}
    scales:
      - planned.periodic.duration
      - planned.counted.duration_hr
      - planned.known.duration
      - unplanned.under_way.duration
      - unplanned.fixed.duration
      - unplanned.worn.duration
      - unplanned.queued.duration
      - unplanned.triggered.duration
      - protected.duration
  rates:
    factor: {uniform: {min: 0.5, max: 2}}
    scales:
      - planned.periodic.every
      - planned.counted.rate_per_year
      - unplanned.under_way.rate_per_year
      - unplanned.queued.every
      - protected.every
  lives:
    factor: {triangular: {min: 0.5, mode: 1, max: 2}}
    scales: [unplanned.worn.time_to_failure, unplanned.stepped.time_to_failure]
  twice: {factor: {empirical: [0.5, 3]}, scales: [unplanned.under_way.duration, unplanned.under_way.then.duration]}
  fixed: {factor: 1.5, scales: unplanned.fixed.every}
--- # flown
mission_duration: 100 d
flown: {file: flown.csv, until: 40 d}
protected: {every: 15 d, duration: 5 d}
planned:
  antenna: {every: 8 d, duration: 3 h, jitter: 1 d}
  known: {at: [10 d, 60 d], duration: 1 h}
unplanned:
  safe_mode:
    rate_per_year: {gamma: {shape: 4, mean: 30}}
    duration: {lognormal: {median: 2 d, sigma: 0.8}}
    then: {probability: 0.5, after: 1 d, duration: 1 h}
  laser: {every: 20 d, duration: 1 d, channels: [mosa_12, mosa_23, mosa_31], pick: one}
  mechanism: {every: 20 d, duration: 1 d}
  unseen: {every: 9 d, duration: 9 d}
  relock: {triggered_by: {source: safe_mode, after: 2 d}, duration: 1 h}
uncertain:
  recovery: {factor: {uniform: {min: 0.5, max: 2}}, scales: [unplanned.safe_mode.duration]}
--- # flown-with-a-queue-wear-and-spares
mission_duration: 150 d
flown: {file: flown.csv, until: 40 d}
windows:
  pass: {every: 1 d, first_at: 6 h, duration: 8 h}
planned:
  antenna: {every: 8 d, duration: 3 h, during: pass, queue: ground}
  calibration: {every: 11 d, duration: 1 h, reset_by: [safe_mode]}
unplanned:
  safe_mode: {every: 15 d, duration: {exponential: {mean: 3 d}}, wait_for: pass, queue: ground}
  laser:
    time_to_failure: {weibull: {scale: 60 d, shape: 2}}
    duration: 2 d
    spares: 1
    queue: ground
    channels: [mosa_12, mosa_23, mosa_31]
    pick: each
  mechanism: {time_to_failure: {weibull: {scale: 25 d, shape: 3}}, duration: 1 d, reset_by: [safe_mode]}
  aged: {time_to_failure: {lognormal: {median: 30 d, sigma: 0.5}}, duration: 1 d}
  overdue: {time_to_failure: {uniform: {min: 9 d, max: 30 d}}, duration: 1 d}
  used: {time_to_failure: {weibull: {scale: 15 d, shape: 2}}, duration: 1 d, during: pass}
uncertain:
  lives: {factor: {uniform: {min: 0.7, max: 1.5}}, scales: [unplanned.aged.time_to_failure]}
--- # flown-with-spares-used-up
start: 2035-01-01
mission_duration: 100 d
flown: {file: flown-dated.csv, until: 2035-02-10}
planned:
  antenna: {every: 8 d, duration: {uniform: {min: 1 d, max: 5 d}}}
unplanned:
  laser: {every: 20 d, duration: 1 d, spares: 1, channels: [mosa_12, mosa_23, mosa_31], pick: one}
  mechanism: {every: 20 d, duration: 1 d, spares: 2, channels: [tmi_12, tmi_13]}
  pump: {every: 30 d, duration: 1 d, channels: [ref_12]}
--- # lisaglitch
sampler: lisaglitch
mission_duration: 1 yr
seed: 7
planned:
  rate: {rate_per_year: 26, duration_hr: 3.3}
  period: {every: 3 d, duration: 100 s}
  wide: {rate_per_year: 2, duration: 30 d}
unplanned:
  rate: {rate_per_year: 30, duration: 1 d}
  period: {every: 9 d, duration: 1 s}
  rare: {rate_per_year: 0.6, duration: 2 d}
  none: {rate_per_year: 0, duration: 2 d}
--- # lisaglitch-with-two-seeds
sampler: lisaglitch
mission_duration: 100 d
dt: 5 s
seed: {planned: 4, unplanned: 4}
planned:
  a: {every: 9 d, duration: 3 h}
unplanned:
  a: {every: 9 d, duration: 3 h}
