import pytest
from reader_samples import write_netcdf


@pytest.fixture
def write(tmp_path):
    """Write the test's input file: NetCDF, unless its module says otherwise."""
    return lambda variables: write_netcdf(tmp_path / "sea.nc", variables)
