"""From the converters' DRDY to whole blocks of frames, and the times of samples and markers.

A source, `dma` or `interrupt`, writes each frame into the `ring` with its time, and knows no more. In the main loop,
`blocks` takes them out, and puts each where `sample_clock` says that it belongs.
"""
