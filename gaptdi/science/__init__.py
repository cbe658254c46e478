"""What gaps cost a gravitational-wave signal, and what laser noise TDI leaves.

noise_curve.py, waveforms.py   LISA's noise, and the signals
state_space.py, kalman.py      a state-space model of the noise, and the cost of a gap's edges
clusters.py                    gaps in seconds, and which lie close enough to interact
tones.py, mergers.py           the SNR that the optimal analysis keeps
leakage.py                     the SNR that a windowed Fourier transform keeps
laser.py                       the residual laser noise at each order of interpolation
"""
