"""What a mission is: the keys of a scenario, and how they are read, checked and written.

Nothing here draws a random number. That is the job of `simulation`.
"""
