"""The sources that `market_curves.RateCurve` builds its curves from."""
