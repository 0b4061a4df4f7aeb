"""The `skna` command. Its modules are internal: scripts use the `skna` package or the command itself."""
