"""What a mission looks like: frozen dataclasses that read and write their own keys.

A source of gaps is a process, which says when its events fall due, and rules, which say when each
starts and ends. They are in `processes/` and `rules/`.
"""
