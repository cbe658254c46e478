"""What gaps cost a gravitational-wave signal, and what laser noise TDI leaves.

noise_curve.py, response.py    LISA's noise, and the response of the moving constellation
waveforms.py, black_holes.py   the waveforms of mergers, and their true strength
state_space.py, kalman.py      a state-space model of the noise, and the cost of a gap's edges
clusters.py                    gaps in seconds, and which lie close enough to interact
tones.py, mergers.py           the share of the SNR that the optimal analysis keeps
binaries.py, merger_information.py, fisher.py    true SNRs, and the errors of parameters
gapped_noise.py                the same analysis for any series that is given sample by sample
leakage.py                     the SNR that a windowed Fourier transform keeps
laser.py                       the residual laser noise at each order of interpolation
"""
