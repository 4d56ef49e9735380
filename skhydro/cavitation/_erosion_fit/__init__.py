"""The statistics behind `ErosionRegressor`."""
