"""Files to events: one reader per layout, and the synthetic market."""
