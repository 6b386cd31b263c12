"""Listed options on shares and indexes, and subscription rights."""
