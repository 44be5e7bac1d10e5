"""What `haulage solve` and `haulage verify` do; their flags are in `haulage.cli`."""
