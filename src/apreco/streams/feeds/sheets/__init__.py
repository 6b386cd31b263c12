"""Terms and events as rows of a spreadsheet, with columns that are derived from the schemas."""
