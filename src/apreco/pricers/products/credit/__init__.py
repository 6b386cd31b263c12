"""Private credit: one cash-flow model, and a waterfall of sources for each product."""
