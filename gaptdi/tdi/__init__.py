"""Which samples of a time-delay interferometry (TDI) variable are lost to gaps in the telemetry.

    settings.py, variables.py   the options, and the variables by name
    combinations.py             TDI's equations, as sums of delayed series
    shifts.py, propagation.py   what one interpolated delay does to gaps, and a whole equation
    pipeline.py                 all of that, set up for the missions of a study
    closed_form.py              the paper's formula for the widening of a gap

Nothing here knows of scenarios.
"""
