"""Calendars, day counts, rounding and the contracts' own rules. Nothing here reads the market."""
