mission_duration: 4 yr
realizations: 20000
unplanned: {a: {units: 3, needs: 2, rate_per_year: 6, duration: {exponential: {mean: 20 d}}, common_cause: 10 %}}