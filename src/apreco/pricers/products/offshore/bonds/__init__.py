"""Globals, Treasuries, corporate bonds and deposits: what is priced from a yield."""
