"""`skna view`. Sources (`live`, `stored`) know nothing of Qt; `app` loads it when a window is wanted."""
