"""What every folder needs: the base error, units, validated TOML and plain JSON."""
