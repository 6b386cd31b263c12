"""What goes in and what comes out: events, instrument terms, policy and rows."""
