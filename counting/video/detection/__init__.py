"""What stands out in one frame: the strip by the sill, its background, current and blobs."""
