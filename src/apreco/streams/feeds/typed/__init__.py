"""What the readers of tables that people type have in common."""
