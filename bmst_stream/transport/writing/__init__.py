"""From signals and layers to an output's bytes."""
