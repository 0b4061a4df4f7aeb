"""The `arm` kernels: built from CMSIS-DSP and our own C, and run on the host in an emulator."""
