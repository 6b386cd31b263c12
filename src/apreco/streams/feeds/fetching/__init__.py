"""A day's public files, from their publishers to a folder that `close` reads."""
