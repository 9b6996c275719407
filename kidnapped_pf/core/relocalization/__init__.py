"""Finding the pose from the pattern of the detections, with no fix to start from."""
