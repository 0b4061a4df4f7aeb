"""A run is a list of stages. Each takes every block in turn, and puts its frames in the backlog.

A stage allocates nothing once it is built, and its module is loaded only by a run that uses it.
"""
