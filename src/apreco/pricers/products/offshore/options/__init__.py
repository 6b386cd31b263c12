"""Options on foreign shares, futures and currencies, whose premium is paid."""
