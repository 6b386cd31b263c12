"""Treasury bonds: LTN, NTN-F, LFT, LFT-B, NTN-B, NTN-B Principal and NTN-C."""
