"""One person: their subject file, their stored models, and the pipeline built from both."""
