"""The engine of sweeps: numbered instances, checked in stretches here, in workers or on Dask."""
