# Rows from before the start, in a queue.
mission_duration: 1 h
planned: {early: {file: early.csv, queue: crew}}
