"""Which stages a run's settings call for."""

from skna_device.stages.base import Block, Stage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from skna_coeffs import Profile
    from skna_device.dsp.kernels import Kernels
    from skna_device.link.backlog import Backlog
    from skna_device.settings import Settings


def build(
    profile: "Profile", settings: "Settings", kernels: "Kernels", block: Block, backlog: "Backlog"
) -> "list[Stage]":
    """In an order that lets each use what the earlier ones have found."""
    stages: list[Stage] = []
    if settings.lead_off:
        from skna_device.stages.lead_off import LeadOff

        stages.append(LeadOff(settings, block))
    if settings.raw:
        from skna_device.stages.raw import Raw

        stages.append(Raw(settings, kernels, block, backlog))
    if settings.features:
        from skna_device.stages.features import Features

        features = Features(profile, settings, kernels, block, backlog)
        stages.append(features)
    if settings.beats:
        from skna_device.stages.beats import Beats

        stages.append(Beats(profile, settings, kernels, block, backlog))
    if settings.beats and settings.features:
        from skna_device.stages.gating import Gating

        stages.append(Gating(profile, features.chain))
    if settings.eeg:
        from skna_device.stages.eeg import Eeg

        stages.append(Eeg(profile, settings, kernels, block, backlog))
    return stages
