"""The bridge between a fleet and a ground system: CCSDS space packets, their XTCE dictionary, and Yamcs."""
