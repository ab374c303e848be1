"""Local jobs start as forks of one process that has loaded the libraries and kernels."""
