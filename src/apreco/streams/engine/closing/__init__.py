"""What a close adds to a priced day: its digest, the carry and the opening prices."""
