"""What OpenSignals stores for PLUX and BITalino devices."""
