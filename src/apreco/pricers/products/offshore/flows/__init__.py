"""Swaps, CDS, NDFs and credit-linked notes: lists of payments, discounted on a curve."""
