"""One module per ringkeeper subcommand."""
