"""Arithmetic on blocks of samples: the chain and its kernels, beats and summaries. It touches no hardware."""
