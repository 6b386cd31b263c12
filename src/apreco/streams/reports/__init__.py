"""Rows for people and for other tools: the closing report, columns and Parquet."""
