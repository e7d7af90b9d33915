"""NetCDF files, by the CF conventions where they keep to them and by custom where they do not."""
