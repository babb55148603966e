"""Which channels are electrodes, what they are called and where they lie."""
