"""`fit`: from an outage log to a scenario.

study.py                the command: reading the log, and choosing the part to fit
logbook.py              the log's events by cause, and which of them are censored
from_log.py             without a prior: writing the scenario of the fitted sources
  sources.py            one source for each cause, allowing for outages that hide each other
  timing.py             a schedule, a Poisson process or a renewal process
  maximum_likelihood.py the distribution of durations or lives
from_prior.py           with a prior: making the log its past, and writing the forecast
  source_update.py      the conjugate update of a rate, and the test of a duration
fitted_scenario.py      what both give, and the rounding of its figures
predictive_check.py     the log beside missions that are drawn from the fit
"""
