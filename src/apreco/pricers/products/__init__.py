"""One package for each product: its terms as arrays, and its waterfall."""
