"""Setting absurd ticks aside, between the tape and the pricers."""
