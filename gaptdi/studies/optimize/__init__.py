"""The study `optimize`: which values of some keys of a scenario give the best schedule?"""
