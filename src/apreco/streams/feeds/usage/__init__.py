"""What a close used of its input, and what it did not and why.

It is worked out from the entries and the closing rows alone: nothing is priced again.
"""
