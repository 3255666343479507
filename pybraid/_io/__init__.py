"""Files: runs that are saved as they go, spectra, and initial states."""
