"""The optional sensors' frames become rows on the converter's clock, with their gaps and faults named."""
