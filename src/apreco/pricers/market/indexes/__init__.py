"""What an index has accrued between two days, with B3's roundings.

Each accrual is a `Need`, so all the papers and swap legs with the same dates and terms share it.
"""
