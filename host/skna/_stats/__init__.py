"""Statistics on plain arrays. Where the data cannot support one, it raises SknaError with the reason."""
