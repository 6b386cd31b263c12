"""The `apreco` command."""
