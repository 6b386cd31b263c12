"""Shares and what stands for them: BDRs, receipts, loans, unlisted stakes and funds' quotas."""
