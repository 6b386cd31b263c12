"""Forwards that exchange an asset for a price, and those that amount to a loan."""
