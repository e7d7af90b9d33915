"""Pictures. Matplotlib is imported only here, and without pyplot, so no display is needed."""
