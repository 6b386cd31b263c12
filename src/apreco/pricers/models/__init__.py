"""Formulas and fits: arrays in, arrays out. Nothing here reads the market."""
