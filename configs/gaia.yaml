# A real mission: the rates and durations fitted to 2.7 years of Gaia's outages.
#
# Data: ESA/Gaia/DPAC, the gaps in the astrometry of Gaia's third data release, as the repository
# gaia-unlimited/gaiaunlimited on GitHub has them. They are 137, and leave a duty cycle of 92.34 %.
# The figures are those of "gaptdi fit LOG --time-unit 6h --span", but for the hits. Rates are
# per year of time up. Durations are 0.961 times the log's, as outages here may overlap.

description: Outages like those of the Gaia spacecraft. Each takes out all channels.
reference: fitted to the gaps in the astrometry of Gaia DR3. Credit ESA/Gaia/DPAC
mission_duration: 998.12 d

unplanned:
  # 23 events of 19 causes. The three longest are decontaminations of the optics.
  other:
    rate_per_year: {gamma: {shape: 23, mean: 9.115}}
    duration:
      empirical: [
        8.16 min, 12.45 min, 34.3 min, 37.1 min, 39.5 min, 1.49 h, 2.31 h, 3.72 h, 4.38 h, 5.95 h,
        11.4 h, 11.84 h, 12 h, 15.4 h, 18.44 h, 19 h, 21.9 h, 23.1 h, 27.7 h, 2.85 d, 16.2 d,
        17.44 d, 19 d,
        ]
  phased_array_antenna_anomaly:
    rate_per_year: {gamma: {shape: 6, mean: 2.378}}
    duration: {exponential: {mean: 26.6 h}}
  payload_data_handling_unit_anomaly:
    rate_per_year: {gamma: {shape: 4, mean: 1.585}}
    duration: {exponential: {mean: 19.7 h}}
  gap_tuning_based_on_agis_residuals:
    rate_per_year: {gamma: {shape: 4, mean: 1.585}}
    duration: {exponential: {mean: 2.02 h}}
  # The log lists no hit in 313 d of its time up, so the fit makes this a renewal. Here it is
  # random, at the same mean rate. While hits were listed, they came half as often again.
  micro_meteoroid_hit:
    rate_per_year: {gamma: {shape: 100, mean: 39.63}}
    duration:
      empirical: [
        18.5 s, 18.5 s, 18.7 s, 18.7 s, 18.7 s, 18.7 s, 18.7 s, 20.65 s, 20.65 s, 22.8 s, 22.8 s,
        22.8 s, 22.8 s, 22.8 s, 22.8 s, 22.8 s, 24.7 s, 24.7 s, 24.7 s, 24.7 s, 25 s, 25 s, 25 s,
        25 s, 25 s, 25 s, 26.9 s, 26.9 s, 28.8 s, 29.1 s, 29.1 s, 29.1 s, 29.1 s, 29.1 s, 29.1 s,
        29.1 s, 29.1 s, 33.1 s, 33.1 s, 33.1 s, 33.1 s, 33.1 s, 33.1 s, 33.1 s, 33.1 s, 33.1 s,
        33.1 s, 33.1 s, 33.1 s, 33.1 s, 33.1 s, 33.4 s, 33.4 s, 33.4 s, 35.3 s, 35.3 s, 35.3 s,
        35.3 s, 37.2 s, 37.5 s, 37.5 s, 39.4 s, 39.4 s, 39.4 s, 39.4 s, 43.5 s, 47.8 s, 47.8 s,
        54 s, 58.1 s, 60.3 s, 60.3 s, 62.2 s, 68.4 s, 68.4 s, 72.5 s, 72.8 s, 76.6 s, 83 s, 87.2 s,
        87.2 s, 91.3 s, 91.5 s, 97.5 s, 97.5 s, 97.7 s, 99.7 s, 101.6 s, 103.8 s, 106 s, 110 s,
        2.07 min, 2.08 min, 2.145 min, 2.25 min, 2.42 min, 2.63 min, 2.91 min, 4.15 min, 1.76 h,
        ]

# How well the log fixes each mean duration. A mission draws each factor once.
uncertain:
  other_length:
    factor: {lognormal: {median: 1, sigma: 0.43}}
    scales: [unplanned.other.duration]
  phased_array_antenna_anomaly_length:
    factor: {lognormal: {median: 1, sigma: 0.4}}
    scales: [unplanned.phased_array_antenna_anomaly.duration]
  payload_data_handling_unit_anomaly_length:
    factor: {lognormal: {median: 1, sigma: 0.47}}
    scales: [unplanned.payload_data_handling_unit_anomaly.duration]
  gap_tuning_based_on_agis_residuals_length:
    factor: {lognormal: {median: 1, sigma: 0.5}}
    scales: [unplanned.gap_tuning_based_on_agis_residuals.duration]
  micro_meteoroid_hit_length:
    factor: {lognormal: {median: 1, sigma: 0.5}}
    scales: [unplanned.micro_meteoroid_hit.duration]
