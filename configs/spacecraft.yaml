# The operated mission, with redundant units from an FMECA table. Its figures are made up.
#
# A copy needs its table beside it:  gaptdi scenarios spacecraft-fmeca.csv > spacecraft-fmeca.csv

description: Routine operations of a spacecraft with redundant units. The figures are made up.
extends: operations
sources_from: spacecraft-fmeca.csv

requirements:
  overall: {duty_cycle: 82 %, confidence: 90 %}
  quarter: {duty_cycle: 70 %, window: 90 d}
  outage: {longest_gap: 14 d}
  degraded: {duty_cycle: 90 %, links: 4}
