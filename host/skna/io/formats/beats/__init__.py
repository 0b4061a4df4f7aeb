"""Text that lists beats or their intervals, in one column or among several."""
