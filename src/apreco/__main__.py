"""`python -m apreco` is the `apreco` command."""

from apreco.streams.cli.main import main

if __name__ == "__main__":
    main()
