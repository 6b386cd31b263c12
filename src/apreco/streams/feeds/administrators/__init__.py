"""An administrator's statement of a fund: its rows become a book, and its figures are checked."""
