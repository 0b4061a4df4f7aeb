"""Would a wearable at 1 kHz or 500 Hz have reached the conclusions of a lab's own recordings?"""
