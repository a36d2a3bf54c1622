"""NumPy functions over the Fortran kernels. Nothing outside this package imports the wrappers."""
