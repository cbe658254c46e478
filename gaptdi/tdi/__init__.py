"""Which samples of a time-delay interferometry (TDI) variable are lost to gaps in the telemetry.

    settings.py, variables.py   the options, and the variables by name
    equations.py, algebra.py    TDI's equations, as sums of delayed series
    shifts.py, engine.py        what one interpolated delay does to gaps, and a whole equation
    footprints.py               the same result more quickly, by dilation
    pipeline.py                 all of that, set up for the missions of a study
    closed_form.py, stages.py   the paper's formula, and one gap followed stage by stage

Nothing here knows of scenarios.
"""
