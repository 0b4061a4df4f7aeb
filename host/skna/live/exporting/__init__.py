"""Turn a card log or a recording of ours into other formats."""
