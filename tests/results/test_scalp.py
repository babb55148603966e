import mne
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.interpolate import RegularGridInterpolator

from locagg_core.results import scalp


def cap(name):
    """Names and unit positions of one of MNE's spherical caps, and an Info that holds them."""
    placed = mne.channels.make_standard_montage(name).get_positions()["ch_pos"]
    positions = np.array(list(placed.values()))
    positions /= np.linalg.norm(positions, axis=1, keepdims=True)
    info = mne.create_info(list(placed), 100, "eeg")
    in_metres = dict(zip(placed, 0.095 * positions, strict=True))
    info.set_montage(mne.channels.make_dig_montage(in_metres, coord_frame="head"))
    return list(placed), positions, info


def sampler(image, radius, centred):
    edge = radius * (1 - 1 / len(image)) if centred else radius
    axis = np.linspace(-edge, edge, len(image))
    return lambda xy: RegularGridInterpolator((axis, axis), image)(xy[:, ::-1])


@pytest.mark.parametrize("name", ["biosemi16", "biosemi64", "biosemi256"])
def test_map_agrees_with_mne(name):
    _, positions, info = cap(name)
    values = np.sin(3 * positions[:, 0]) + positions[:, 1] ** 3 + 0.5 * positions[:, 2]
    axes = Figure().add_subplot()
    drawn, _ = mne.viz.plot_topomap(values, info, axes=axes, sphere=0.095, res=128, show=False)
    theirs = sampler(np.asarray(drawn.get_array()), drawn.get_extent()[1] / 0.095, centred=False)
    (sensors,) = (c for c in axes.collections if len(c.get_offsets()) == len(values))

    xy = scalp.project(positions)
    matrix, inside = scalp.interpolation_matrix(xy, 96)
    ours = sampler((matrix @ values).reshape(inside.shape), scalp.map_radius(xy), centred=True)

    np.testing.assert_allclose(xy, sensors.get_offsets() / 0.095, atol=1e-6)
    np.testing.assert_allclose(ours(xy), values, atol=0.02)
    np.testing.assert_allclose(ours(xy), theirs(xy), atol=0.02)
    between = np.random.default_rng(0).uniform(-0.55, 0.55, (200, 2))
    np.testing.assert_allclose(ours(between), theirs(between), atol=0.1)


def test_left_occipital_is_at_the_lower_left():
    names, positions, _ = cap("biosemi64")
    matrix, inside = scalp.interpolation_matrix(scalp.project(positions), 40)
    image = np.where(inside, matrix[:, names.index("PO7")].reshape(40, 40), 0)
    row, column = np.unravel_index(image.argmax(), image.shape)
    assert row < 12
    assert column < 14


@pytest.mark.parametrize(
    "xy",
    [[[0, 0]], [[0, -0.5], [0, 0.5]], [[0, -0.5], [0, 0], [0, 0.5]], [[-0.9, 0.1], [-0.8, 0.1]]],
    ids=["one", "two", "midline", "one side"],
)
def test_any_few_electrodes_give_a_map_through_their_values(xy):
    xy = np.array(xy, dtype=float)
    matrix, inside = scalp.interpolation_matrix(xy, 20)
    np.testing.assert_allclose(matrix[inside.ravel()].sum(axis=1), 1, atol=1e-4)
    np.testing.assert_allclose(scalp.interpolation_weights(xy, xy), np.eye(len(xy)), atol=1e-4)


def test_sensors_in_one_place_are_averaged():
    xy = np.array([[0.3, 0.0], [0.3, 0.0], [-0.5, 0.2]])
    np.testing.assert_allclose(scalp.interpolation_weights(xy, xy[:1]), [[0.5, 0.5, 0]], atol=1e-6)


def test_scale_is_centred_and_runs_from_blue_to_red():
    assert scalp.color_limit(np.array([-3.0, 2.0])) == 3
    assert scalp.color_limit(np.zeros(4)) == 1
    (red, _, blue), middle, last = (bytes.fromhex(color[1:]) for color in scalp.palette(3))
    assert blue > red
    assert min(middle) > 240
    assert last[0] > last[2]


def test_strongest_samples_are_the_peaks():
    t = np.arange(100)
    trace = 5 * np.exp(-(((t - 70) / 8) ** 2)) - np.exp(-(((t - 20) / 3) ** 2))
    assert scalp.strongest_samples(np.abs(trace), 2) == [20, 70]
    assert scalp.strongest_samples(np.zeros(2)) == [0, 1]
