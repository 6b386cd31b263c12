"""What every kind of option reads: its inputs, volatilities, smiles and barriers."""
