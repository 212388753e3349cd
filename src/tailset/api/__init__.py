"""The public functions, on pandas objects. They check their input, which the kernels do not."""
