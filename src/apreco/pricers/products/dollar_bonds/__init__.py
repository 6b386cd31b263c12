"""The Treasury's dollar-linked bonds: NTN-D (Daycoval 5.2) and NTN-I (BNP 4.1.3 and 7.2.2)."""
