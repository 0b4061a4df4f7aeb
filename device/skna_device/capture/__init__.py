"""The converter's frames into a ring, and the times of samples and markers."""
