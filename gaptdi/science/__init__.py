"""What gaps cost a signal: noise curves, waveforms, whitening, leakage and laser noise."""
