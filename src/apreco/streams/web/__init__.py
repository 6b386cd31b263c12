"""The desk's page, the HTTP API and the metrics, served from inside a worker."""
