"""Prints the shares of SNR² that a binary of 1e5 suns loses, which test_mergers.py holds.

Run it as `python -m tests.science.light_binary`. The binary merges at 0.1 Hz and is heard for
months, so it needs eight million samples, and is too slow for the test itself.
"""

from tests.science import dense

GAPS = [[(-7200, -3600)], [(-1800, 1800)], [(-172_800, -86_400)]]
DT = 1.25

if __name__ == "__main__":
    times, signal = dense.merger_in_x2(1e5, 1, samples=2**23, dt=DT)
    print([round(float(dense.share_lost(signal, dense.inside(times, g), dt=DT)), 5) for g in GAPS])
