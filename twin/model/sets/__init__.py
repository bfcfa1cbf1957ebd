"""Parameter sets other than the published one, a TOML file each."""
