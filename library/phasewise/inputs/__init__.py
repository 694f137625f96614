"""What every reader of users' files shares: text, units, YAML, JSON and TOML with positions, and refusals."""
