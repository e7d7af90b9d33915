"""Current and wind files: NetCDF and CSV in, a sampled flow and its land out."""
