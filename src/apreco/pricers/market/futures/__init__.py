"""B3's futures as other instruments read them: prices, settlements and the value of a point."""
