"""The one frozen, validated description of a run; its TOML form; the presets."""
