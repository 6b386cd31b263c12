"""The sources that `rate_curves.RateCurve` builds its curves from."""
