"""What the dashboard calls the fields of ``Source``, ``Recipe`` and ``Settings``.

Controls take their labels from here, and so do the messages that point to them.
"""

from locagg_core.messages import Option

ADVANCED = "Advanced"

# For each place, the label of each field's control.
_CONTROLS = {
    "in the Data step": {
        "target": "Outcome",
        "positive": "Positive group",
        "negative": "Compared with",
        "groups": "Pool or leave out groups",
        "kind": "Signal",
        "sensor": "Sensors",
        "task": "Task",
        "session": "Session",
        "minus_session": "Minus session",
        "run": "Run",
        "within": "Compare within people",
        "condition": "Condition",
        "minus": "Minus",
        "window": "Window",
        "clean": "Clean the recordings",
        "coupling": "Use the coupling between electrodes",
        "rate": "Sampling rate (Hz)",
        "channel_names": "Channel names",
        "unit": "Unit",
        "marker_channel": "Channel with the markers",
        "onset_unit": "Unit of the onsets",
        "sample_bits": "Bits in a sample",
        "exclude": "Include",
        "skip_unreadable": "Go on without these people",
    },
    f"under {ADVANCED} in the Data step": {
        "baseline": "Baseline",
        "reference": "Reference",
        "highpass": "High-pass (Hz)",
        "lowpass": "Low-pass (Hz)",
        "reject": "Reject above (µV)",
        "resample": "Resample (Hz)",
        "drop_channels": "Channels to leave out",
        "missing_channels": "Channels that some people lack",
        "participants": "Participants table",
        "electrodes": "Electrode positions",
    },
    "in the Graph step": {"theta": "Kernel width"},
    f"under {ADVANCED} in the Fit step": {
        "ensemble": "Model",
        "spatial_filter": "Spatial filter",
        "tuning": "Penalties",
        "calibrate": "Combining the electrodes",
        "stacking": "Votes of the electrodes",
        "path": "Path",
        "family": "Kind of outcome",
        "threshold": "Threshold",
        "regress_out": "Regress out",
        "seed": "Seed",
    },
    "in the Evidence step": {"permutations": "Permutation test", "fold_by": "Hold out together"},
    f"under {ADVANCED} in the Evidence step": {
        "folds": "Folds",
        "repeats": "Repeats",
        "baselines": "Baselines",
        "confounds": "Further confounds",
    },
}
LABELS = {field: label for labels in _CONTROLS.values() for field, label in labels.items()}


def as_control(option: Option) -> str:
    """Name an option's control and where that is, or return "" if it has none."""
    for place, labels in _CONTROLS.items():
        if option.name in labels:
            return f'"{labels[option.name]}" {place}'
    return ""
