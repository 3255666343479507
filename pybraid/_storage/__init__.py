"""Files: runs that are saved as they go, and initial states."""
