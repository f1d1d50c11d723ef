"""What a code is: basic codes, interleavers and presets."""
