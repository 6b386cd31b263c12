"""From a day's inputs to its marks: the book, the waterfalls, and who read what."""
