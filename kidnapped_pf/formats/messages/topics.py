"""The localizer's own topics, which a recording may hold but which are never its input."""

OUTPUTS = "pose", "particle_cloud", "associations", "landmarks", "markers", "path"
