"""A streaming mark-to-market pricer for Brazilian investment funds."""

__version__ = "0.2.0"
