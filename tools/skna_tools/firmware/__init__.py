"""What needs a compiler or a cable: the kernel build, the bundle, flashing, the doctor and the bench."""
