"""Options on currencies, futures and interest rates, flexible options, and what is made of them."""
