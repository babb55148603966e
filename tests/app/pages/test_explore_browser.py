import re
from dataclasses import replace

import locagg_app
import numpy as np
import pytest
from panel.io.notebook import patch_inline_stylesheets
from panel.io.resources import Resources
from panel.io.save import file_html
from playwright.sync_api import expect

from locagg_core.analysis.fitting.fit import fit_model
from locagg_core.analysis.localize.localize import localize
from locagg_core.study.demo import PLANTED, demo_cohort
from tests.app.browsers import go_to, visit
from tests.app.explore_screen import RECORD_LINES, Screen
from tests.runs import QUICK, small_cohort

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def cohort():
    return demo_cohort(n_subjects=60, n_channels=32, n_times=35)


@pytest.fixture(scope="module")
def model(cohort):
    return fit_model(cohort, QUICK)


@pytest.fixture(scope="module")
def run(add_run, cohort, model):
    return add_run(cohort, QUICK, model=model)


@pytest.fixture
def screen(page, server, run):
    page.add_init_script(RECORD_LINES)
    return Screen(visit(page, server, run=run.id))


def sample_at(model, milliseconds):
    return abs(model.times * 1000 - milliseconds).argmin()


def assert_drawn(drawn, values, limit=None):
    """A pixel's centre is a little off its electrode, and the scale's end has two digits."""
    np.testing.assert_allclose(drawn, values, atol=0.1 * (limit or abs(values).max()))


def test_what_is_drawn_is_the_path(screen, model):
    names, path = model.ch_names, model.path
    for quantity, values_of in (("Weights", model.weights), ("Activation patterns", model.pattern)):
        screen.press(quantity)
        for iterate in (path.best, 1, 15):
            screen.go_to(iterate)
            values = values_of(iterate)
            times, drawn = screen.canvas_lines("traces")
            assert values.any()
            np.testing.assert_allclose(times[0], model.times * 1000, atol=1e-3)
            np.testing.assert_allclose(drawn, values, atol=1e-5 * abs(values).max())
            sample = sample_at(model, screen.time)
            assert_drawn(screen.map(names), values[:, sample], abs(values).max())
            hollow = screen.part("current").locator(".electrode.off")
            off = hollow.evaluate_all("all => all.map(dot => dot.dataset.name)")
            assert off == list(np.array(names)[~model.active(iterate)])
            expect(screen.part("facts")).to_contain_text(f"{32 - len(off)} of 32 electrodes in use")
    assert not model.active(1).all()

    np.testing.assert_allclose(screen.line("tuning", ".curve")[1], path.cv_loss, atol=1e-4)
    assert screen.line("tuning", ".star")[0].mean() == pytest.approx(path.best, abs=0.01)
    norms = np.array([np.linalg.norm(model.weights(k + 1), axis=1) for k in range(len(path))])
    np.testing.assert_allclose(screen.canvas_lines("norms")[1], norms.T, atol=1e-5 * norms.max())
    expect(screen.part("root")).not_to_contain_text("λ")


def test_a_left_occipital_effect_is_drawn_at_the_lower_left(screen, model):
    assert PLANTED.window[0] <= screen.time / 1000 <= PLANTED.window[1]
    figure = screen.part("current")
    for quantity, legend, signal in (
        ("Weights", "→ patient", "Signal: as recorded, extreme values damped"),
        ("Activation patterns", "in patient", "No spatial filter"),
    ):
        screen.press(quantity)
        image = screen.image(figure.locator("canvas"))
        row, column = np.unravel_index(image.argmax(), image.shape)
        assert image.max() > 0.8
        assert row > 0.65 * len(image)
        assert column < 0.45 * len(image)
        expect(figure.locator(".positive")).to_contain_text(legend)
        expect(figure).to_contain_text(signal)
    for scalp in screen.page.locator(".scalp").all():
        colors, head = (scalp.locator(part).bounding_box() for part in ("canvas", "> svg"))
        for start, size in (("x", "width"), ("y", "height")):
            middle = head[start] + head[size] / 2
            assert colors[start] + colors[size] / 2 == pytest.approx(middle, abs=1)
    step = screen.page.locator(".step.explore")
    assert step.evaluate("e => e.scrollHeight <= e.clientHeight && e.scrollWidth <= e.clientWidth")


def test_the_iterate_follows_keys_clicks_and_play(screen, model):
    page, last = screen.page, len(model.path)
    page.keyboard.press("ArrowRight")
    screen.expect_iterate(model.path.best + 1)
    page.mouse.click(*screen.point("tuning", 20))
    screen.expect_iterate(20)
    screen.slider.press("ArrowLeft")
    screen.expect_iterate(19)
    expect(page).to_have_url(re.compile("iterate=19"))
    screen.press("Go to chosen")
    screen.expect_iterate(model.path.best)

    screen.go_to(last - 3)
    screen.press("Play")
    screen.expect_iterate(last)
    expect(screen.part("play")).to_have_text("Play")

    screen.go_to(7)
    screen.press("Export this model")
    expect(page).to_have_url(re.compile("step=export.*iterate=7(&|$)"))
    page.keyboard.press("ArrowRight")  # on another step the keys are not Explore's
    go_to(page, "Explore")
    screen.expect_iterate(7)


def test_time_electrodes_and_zoom_are_linked(screen, model):
    page, names, weights = screen.page, model.ch_names, model.weights()
    page.mouse.move(*screen.point("traces", 0))
    page.mouse.down()
    page.mouse.move(*screen.point("traces", 140), steps=3)
    page.mouse.up()
    assert screen.time == 140
    assert_drawn(screen.map(names), weights[:, sample_at(model, 140)], abs(weights).max())
    page.keyboard.press("Shift+ArrowRight")
    assert screen.time == 160
    small = screen.part("latencies").get_by_role("button").last
    small.click()
    assert small.inner_text() == f"{screen.time:g} ms"
    expect(page).to_have_url(re.compile(f"time={screen.time:g}"))

    page.locator(".chip").click()
    assert screen.picked == []
    channel, sample = np.unravel_index(weights.argmin(), weights.shape)
    page.mouse.click(*screen.point("traces", model.times[sample] * 1000, weights.min()))
    other = "Cz" if names[channel] != "Cz" else "Pz"
    screen.part("current").locator(f"[data-name={other}]").click()
    assert screen.picked == [names[channel], other]
    line = f"[data-name={names[channel]}] .line"
    np.testing.assert_allclose(screen.line("traces", line)[1], weights[channel], atol=1e-4)

    whole = screen.axis("traces", "x")
    screen.press("Zoom in")
    zoomed = screen.axis("traces", "x")
    assert zoomed.coef[1] == pytest.approx(whole.coef[1] / 2)
    screen.go_to(12)
    for name in ("Activation patterns", "On the head", "Channel × time"):
        screen.press(name)
        expect(screen.part("traces").locator(f"[data-name={other}] text")).to_have_text(other)
    go_to(page, "Fit")
    expect(page.locator(".step.fit").get_by_role("button").first).to_be_visible()
    go_to(page, "Explore")
    expect(screen.slider).to_be_visible()
    np.testing.assert_allclose(screen.axis("traces", "x").coef, zoomed.coef)
    assert screen.picked == [names[channel], other]


def test_a_link_opens_its_iterate_and_time(page, server, run):
    screen = Screen(visit(page, server, run=run.id, iterate=9, time=420))
    screen.expect_iterate(9)
    expect(screen.part("time")).to_have_value("420")
    page.reload()
    screen.expect_iterate(9)
    expect(screen.part("time")).to_have_value("420")


def test_iterates_and_runs_are_compared(page, server, add_run, cohort, model, run):
    # The other run has its electrodes in another order.
    flipped = replace(
        cohort,
        X=-cohort.X[:, ::-1],
        ch_names=cohort.ch_names[::-1],
        positions=cohort.positions[::-1],
    )
    other = fit_model(flipped, QUICK)
    other_run, unlike_run = add_run(flipped, QUICK, model=other), add_run(small_cohort(), QUICK)
    sent = []
    page.on(
        "websocket", lambda socket: socket.on("framesent", lambda frame: sent.append(len(frame)))
    )
    screen = Screen(visit(page, server, run=run.id))
    sample = sample_at(model, screen.time)

    def assert_compared(before, after):
        limit = max(abs(values).max() for values in (before, after, after - before))
        assert abs(after - before)[:, sample].max() > 0.25 * limit
        for figure, values in {
            "pinned": before,
            "current": after,
            "difference": after - before,
        }.items():
            assert_drawn(screen.map(model.ch_names, figure), values[:, sample], limit)

    screen.part("runs").select_option(other_run.id)
    expect(screen.part("pinnedName")).to_contain_text(other_run.record.name)
    assert_compared(other.weights()[::-1], model.weights())
    assert max(sent) < 2000, "the browser sent the scene back"
    screen.press("Stop comparing")

    screen.go_to(1)
    screen.press("Pin to compare")
    screen.go_to(30)
    assert_compared(model.weights(1), model.weights(30))

    screen.part("runs").select_option(unlike_run.id)
    expect(screen.part("difference")).to_contain_text("differ in: electrodes, samples")
    assert not screen.map(model.ch_names, "difference").any()
    screen.press("Stop comparing")
    expect(screen.part("difference")).to_be_hidden()


def test_spectra_the_exact_path_and_odd_names_in_a_notebook_view(new_page, tmp_path):
    small = small_cohort()
    table = small.participants.replace({"group": {"patient": "<b>x</b>"}})
    names = [f"<img src=x>{name}" for name in small.ch_names]
    spectra = replace(
        small, times=np.arange(12) / 2 + 4, axis="frequency", ch_names=names, participants=table
    )
    model = fit_model(spectra, replace(QUICK, path="exact"))
    view = locagg_app.explore(model.at(5))
    root = view.get_root()
    patch_inline_stylesheets(root)  # as Panel does in a notebook
    (tmp_path / "view.html").write_text(file_html(root, Resources("inline")), encoding="utf-8")

    page = new_page(width=1280, dark=True)
    page.goto((tmp_path / "view.html").as_uri())
    screen = Screen(page)
    screen.expect_iterate(5)
    screen.go_to(8)
    shown = re.search(r"λ = ([\d.]+)\)", screen.part("facts").inner_text())
    assert float(shown[1]) == pytest.approx(model.path.lambda_agg[7], rel=0.01)
    expect(screen.part("traces")).to_contain_text("Frequency (Hz)")
    assert screen.time in spectra.times
    expect(screen.part("outcome")).to_have_text("<b>x</b> vs control")
    screen.part("current").locator(".electrode").first.hover()
    expect(screen.part("tooltip")).to_contain_text(names[0])
    expect(screen.part("root").locator("img")).to_have_count(0)
    expect(screen.part("export")).to_be_hidden()


def test_a_model_with_every_electrode_off_says_so(page, server, add_run, cohort, model):
    path = replace(model.path, coef=0 * model.path.coef, cv_loss=np.ones(len(model.path)))
    empty = replace(model, path=path, patterns=0 * model.patterns, ensemble=None)
    screen = Screen(visit(page, server, run=add_run(cohort, QUICK, model=empty).id))
    expect(screen.part("facts")).to_contain_text("0 of 32 electrodes in use")
    expect(screen.part("current")).to_contain_text("predicts the same for everyone")
    for tab in ("On the head", "Channel × time"):
        screen.press(tab)
    expect(screen.part("root")).not_to_contain_text("NaN")


def test_it_opens_at_the_tested_effect_and_marks_it(page, server, add_run, cohort, model):
    found = localize(cohort, QUICK, n_shuffles=99)
    run = add_run(cohort, QUICK, model=model, found=found)
    screen = Screen(visit(page, server, run=run.id))
    channel, sample = found.peak
    expect(screen.part("finding")).to_have_text(found.sentence)
    assert (screen.picked, sample_at(model, screen.time)) == ([model.ch_names[channel]], sample)
    diamonds = screen.part("current").locator("path.tested").get_attribute("d")
    assert diamonds.count("Z") == found.significant[:, sample].sum() > 0
    expect(screen.part("spansKey")).to_contain_text("the weights were not tested")
    bar = page.locator(".spans rect").first
    left, width = (float(bar.get_attribute(name)) for name in ("x", "width"))
    start, end = screen.axis("traces", "x")(np.array([left, left + width]))
    marked = model.times[found.significant.any(axis=0)] * 1000
    np.testing.assert_allclose([start, end], [marked[0] - 10, marked[-1] + 10], atol=0.1)

    screen.press("Tested effect")
    screen.go_to(1)
    assert_drawn(screen.map(model.ch_names), found.effect[:, sample], abs(found.effect).max())
    screen.press("Pin to compare")
    expect(page.get_by_role("button", name="Weights")).to_have_attribute("aria-pressed", "true")

    go_to(page, "Evidence")
    expect(page.get_by_text(found.details[0])).to_be_visible()
