"""Assets that are traded abroad: priced in their own currency, and then converted to reais."""
