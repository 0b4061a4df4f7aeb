"""The heart beside the nerve: beats, their intervals, and the vectorcardiogram."""
