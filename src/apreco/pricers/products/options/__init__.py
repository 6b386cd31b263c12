"""Listed options: models, implied volatility, smiles and the volatility waterfall."""
