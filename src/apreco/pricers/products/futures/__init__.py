"""B3's futures, quoted in price or in rate, with their daily adjustments."""
