"""Take the heart out of the SKNA bands.

`windows` cuts out the beats, `alignment` sorts them by shape and lines them up, `fit` finds what repeats in them, and
`removal` runs those steps.
"""
