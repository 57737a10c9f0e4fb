"""The public functions. Each joins formats, store, solve and assess for one command."""
