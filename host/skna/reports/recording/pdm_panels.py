"""The pictures of principal dynamic modes, after figures 3 to 5 of Choi and Gutierrez-Osuna."""

import numpy as np
from matplotlib.axes import Axes
from scipy import signal

from skna.heart import Pdm
from skna.reports.palette import ACCENT, INK, PALE

_BRANCHES = (("pns", INK), ("sns", ACCENT))


def _first_kernel(pdm: Pdm, axes: Axes) -> None:
    kernels_ms = np.array([window.first_kernel_ms for window in pdm.windows])
    mean_ms, spread_ms = kernels_ms.mean(axis=0), kernels_ms.std(axis=0)
    axes.fill_between(np.arange(len(mean_ms)), mean_ms - spread_ms, mean_ms + spread_ms, color=PALE)
    axes.plot(mean_ms, color=INK)
    axes.set(title="First-order kernel, mean ± SD", xlabel="Lag, s", ylabel="ms")


def _second_kernel(pdm: Pdm, axes: Axes) -> None:
    mean_ms = np.mean([window.second_kernel_ms for window in pdm.windows], axis=0)
    size_ms = np.abs(mean_ms).max()
    image = axes.imshow(mean_ms, cmap="PuOr", vmin=-size_ms, vmax=size_ms, origin="lower", aspect="auto")
    axes.figure.colorbar(image, ax=axes, label="ms")
    axes.set(title="Second-order kernel, mean", xlabel="Lag, s", ylabel="Lag, s")


def _eigenvalues(pdm: Pdm, axes: Axes) -> None:
    values_ms = pdm.windows[0].eigenvalues_ms
    numbers = np.arange(len(values_ms)) + 1
    axes.bar(numbers, values_ms, color=[INK if value > 0 else ACCENT for value in values_ms])
    axes.set(title="Eigenvalues, first window", xlabel="Mode (PNS above 0, SNS below)", ylabel="ms", xticks=numbers)


def _modes(pdm: Pdm, axes: Axes) -> None:
    window = pdm.windows[0]
    for value_ms, mode in zip(window.eigenvalues_ms, window.modes, strict=True):
        weight = abs(value_ms / window.eigenvalues_ms[0])
        axes.plot(mode, color=INK if value_ms > 0 else ACCENT, linewidth=0.3 + 1.7 * weight)
    axes.set(title="Its modes, as thick as |λ|", xlabel="Lag, s")


def _outputs(pdm: Pdm, axes: Axes) -> None:
    window = pdm.windows[0]
    times_s = window.end_s - len(window.pns_ms) + np.arange(len(window.pns_ms))
    for name, colour in _BRANCHES:
        axes.plot(times_s, getattr(window, f"{name}_ms"), color=colour, linewidth=0.8)
    axes.set(title="Its PNS and SNS signals", xlabel="Time, s", ylabel="ms")


def _output_spectra(pdm: Pdm, axes: Axes) -> None:
    for name, colour in _BRANCHES:
        output_ms = getattr(pdm.windows[0], f"{name}_ms")
        axes.plot(*signal.welch(output_ms, nperseg=min(len(output_ms), 64), nfft=256), color=colour, label=name.upper())
    axes.set(title="Their spectra", xlabel="Hz", ylabel="ms²/Hz")
    axes.legend(frameon=False, fontsize=8)


ALL = (_first_kernel, _second_kernel, _eigenvalues, _modes, _outputs, _output_spectra)
