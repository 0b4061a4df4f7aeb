# Starts the skna-wearable app. Written by `skna flash`.
from skna_device import boot

boot.main()
