"""Calendars, curves and one package per product family. No I/O and no clock."""
