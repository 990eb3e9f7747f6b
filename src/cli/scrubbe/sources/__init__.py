"""The shapes of other systems' exports. Each is flattened into columns."""
