import dataclasses
import tomllib

import numpy as np
import pytest

from lenskit import ColourConstraint, Event, InputError, LightCurve, Selection, Source, save_event
from lenskit.observations import keys
from lenskit.observations.eventfile import bundled, load_event
from lenskit.observations.lightcurve import flux_from_magnitude
from lenskit.observations.observers import Spitzer

from .samples import ERROR, FLUX, MAG, TIME, assert_is_sample, rows, write

TOP = 'name = "Test"\ncoordinates = "17:47:12.25 -21:22:58.2"\n'
DATA = '[[data]]\nname = "OGLE"\nfile = "curve.dat"\n'
EVERY_KEY = f"""\
format = 1
{TOP}t0_par = 7192.0
parallax = false
finite_source = true
rho = 0.002
theta_star = 0.6
masks = [[7160, 7161]]
anomalies = [7190.5, 7191]
note = "a <b>note</b>"
credit = "Nobody"
simulated = true
clean = false

[selection]
subjective = 2015-06-01
objective = 2457190.0

[colour]
ground = "OGLE"
satellite = "../Probe"
value = 0.78
error = 0.03
hard = false
field_stars = "stars.csv"

[source]
bands = ["ogle", "OGLE"]
colour = 2.1
colour_error = 0.02
clump_colour = 2.5
clump_magnitude = 16.2
extinction = 1.7
proper_motion = [-1, -5]
proper_motion_error = [0.3, 0.4]

[galaxy]
file = "galaxy.toml"
disk.height = 0.3

[truth]
tE = 15

{DATA}zero_point = 18
error_scale = 1.5
blend = 0
limb_darkening = 0.5
released = 7300
masks = [[-inf, 2457151]]
notes = ["Clouds."]
clean = true

[[data]]
name = "ogle"
file = "curve.dat"
band = "V"
error_scale = "auto"

[[data]]
name = "../Probe"
file = "probe.dat"
observer = "orbit.dat"
ephemeris_origin = "earth"
kind = "flux"
columns = [3, 1, 2]
time_format = "HJD-2450000"
flip_sign = true
difference = true
"""


@pytest.fixture
def load(tmp_path):
    days = np.arange(2457100.5, 2457300.5)
    write(tmp_path, rows())
    write(tmp_path, rows(-FLUX, ERROR, TIME - 2450000), "probe.dat")
    write(tmp_path, rows(days, *Spitzer().geocentric(days).T), "orbit.dat")
    write(tmp_path, "V,I,[3.6]\n20,18,15\n21,18.5,15\n", "stars.csv")
    write(tmp_path, "gamma = 2\n[disk]\nheight = 0.1\nlength = 3", "galaxy.toml")
    return lambda text, **options: load_event(write(tmp_path, text, "event.toml"), **options)


def assert_same(a, b):
    if isinstance(a, np.ndarray):
        np.testing.assert_array_equal(a, b, strict=True)
    elif dataclasses.is_dataclass(a):
        assert type(a) is type(b)
        for field in dataclasses.fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, dict):
        assert a.keys() == b.keys()
        for key in a:
            assert_same(a[key], b[key])
    elif isinstance(a, tuple):
        for pair in zip(a, b, strict=True):
            assert_same(*pair)
    else:
        assert a == b


def test_every_field_is_reachable(load):
    event = load(EVERY_KEY)
    ogle, other, probe = event.data
    for instances in ([event], event.data, [event.colour], [event.source], [event.selection]):
        for field in dataclasses.fields(instances[0]):
            values = [getattr(instance, field.name) for instance in instances]
            assert any(isinstance(v, np.ndarray) or v != field.default for v in values), field.name
    assert (event.t0_par, event.anomalies) == (2457192, ((2457190.5, 2457191),))
    assert event.selection == Selection(2457174.5, 2457190)
    assert event.galaxy == {"gamma": 2, "disk": {"height": 0.3, "length": 3}}
    assert event.colour.field_stars.tolist() == [[2, 3], [2.5, 3.5]]
    assert (ogle.released, ogle.blend, other.error_scale) == (2457300, 0, None)
    assert np.flatnonzero(~ogle.used).tolist() == [0, 5]
    assert np.flatnonzero(~probe.used).tolist() == [5]
    np.testing.assert_allclose(ogle.flux, FLUX * 10**-1.6)
    np.testing.assert_array_equal(probe.flux, FLUX)
    assert_is_sample(other)


def test_saving_round_trips_exactly(load, tmp_path):
    event = dataclasses.replace(load(EVERY_KEY), ra=100 / 3)
    for _ in range(2):  # over its own earlier files
        path = save_event(event, tmp_path / "saved")
        assert_same(load_event(path, confine=path.parent), event)
    names = sorted(file.name for file in path.parent.iterdir())
    assert names == ["OGLE.dat", "Probe.dat", "event.toml", "ogle-2.dat", "orbit-ephemeris.dat"]
    assert all("simulated" in file.read_text()[:50] for file in path.parent.iterdir())


@pytest.mark.parametrize("flux", [[99.999], [-5.0, 0.0, 10.0], [18.0, 18.0]])
def test_saving_keeps_values_that_the_reader_would_doubt(tmp_path, flux):
    curve = LightCurve("Spitzer", np.full(len(flux), 2450000.0), flux, np.full(len(flux), 99.999))
    event = Event("x", 270, -29, [curve])
    assert_same(load_event(save_event(event, tmp_path)), event)


def test_saving_replaces_nobody_else_s_files(load, tmp_path):
    event = load(TOP + DATA.replace("OGLE", "curve"))
    with pytest.raises(InputError, match="save to another folder"):
        save_event(event, tmp_path)
    (tmp_path / "event.toml").unlink()
    assert_same(load_event(save_event(event, tmp_path)), event)
    assert (tmp_path / "curve.dat").read_text() == rows()


@pytest.mark.parametrize(
    "form",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: ("# Pachón\n" + text).encode("latin-1"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace(" = ", "\t=\xa0"),
        lambda text: "My event of 2015\n\n" + text,
        lambda text: text.replace("1.5", "1,5"),
        lambda text: text.replace("1.5", "1.5D+00"),
        lambda text: text.replace("true", "True"),
        lambda text: text.replace('"OGLE"', "“OGLE”"),
        lambda text: text.replace("error_scale", "Error Scale").replace("data]", "Data]"),
        lambda text: text.replace('"curve', '".\\curve'),
    ],
)
def test_same_result_as_a_clean_file(load, form):
    clean = f"{TOP}parallax = true\n{DATA}error_scale = 1.5\n"
    assert_same(load(form(clean)), load(clean))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{TOP}paralax = true\n{DATA}", "unknown key 'paralax': did you mean 'parallax'"),
        (f"{TOP}{DATA}eror_scale = 2", r"number 1: unknown key .* did you mean 'error_scale'"),
        (f"{TOP}{DATA}[selection]\nsubjectiv = 1", "did you mean 'subjective'"),
        (f"{TOP}{DATA}rho = 0.1", "belongs at the top"),
        (f"{TOP}error_scale = 2\n{DATA}", r"belongs below \[\[data\]\]"),
        (f"format = 2\nnew_key = 1\n{TOP}{DATA}", "format 2.*upgrade"),
        (f"parallax false\n{TOP}{DATA}", "line 1: .* is not TOML"),
        (f"{TOP}{DATA}error_scale = 1,500", "line 6"),
        (f'{TOP}parallax = "false"\n{DATA}', "true or false"),
        (f"{TOP}rho = -1\n{DATA}", "greater than 0"),
        (f"{TOP}rho = nan\n{DATA}", "finite"),
        (f"{TOP}t0_par = 57192\n{DATA}", "write it as a full HJD"),
        (f"{TOP}t0_par = 5192\n{DATA}", "write it as a full HJD"),
        (f"{TOP}t0_par = 2475192\n{DATA}", "far from the data"),
        (f"{TOP}masks = [[7161, 7160]]\n{DATA}", "earlier date first"),
        (f"{TOP}{DATA}error_scale = 0", "error_scale must be between"),
        (f'{TOP}{DATA}observer = "spizter"', "did you mean 'spitzer'"),
        (f"{TOP}{DATA}{DATA}", "2 data sets are named 'OGLE'"),
        (f'{TOP}{DATA}[source]\nbands = ["OGEL", "OGLE"]', "did you mean 'OGLE'"),
        (f'{TOP}{DATA}[colour]\nsatellite = "x"\nvalue = 1', "both value and error"),
        (TOP + DATA.replace("curve", "curves"), "no such file"),
        (TOP, "has no data"),
        (DATA, "gives no coordinates"),
    ],
)
def test_mistakes_are_named(load, text, message):
    with pytest.raises(InputError, match=f"event.toml: .*{message}"):
        load(text)


def test_one_file_with_several_observatories(shared, load):
    entry = f"[[data]]\nfile = '{shared / 'formats/ob161003_dbf1.txt'}'\n"
    assert len(load(TOP + entry).data) == 7
    event = load(f'{TOP}{entry}name = "MOA"\n{entry}name = "Chile"\nselect = "OGLE I"')
    assert [(c.name, c.band, len(c.time)) for c in event.data] == [
        ("MOA", "R", 749),
        ("Chile", "I", 1716),
    ]


def test_coordinates_from_ogle_s_params(shared, load):
    event = load(f"coordinates = '{shared / 'formats/OGLE-2017-BLG-0324_params.dat'}'\n{DATA}")
    assert (event.ra, event.dec) == pytest.approx((264.613917, -29.903722), abs=1e-6)


def test_bundled_events(shared, mulens_data):
    assert bundled.bundled_events() == [
        "OGLE-2003-BLG-235",
        "OGLE-2005-BLG-086",
        "OGLE-2014-BLG-0939",
        "OGLE-2016-BLG-1195",
    ]
    ours, theirs = load_event("ogle-2014-blg-0939"), load_event(shared / "events/ob140939")
    assert (ours.ra, ours.dec, ours.t0_par) == (theirs.ra, theirs.dec, theirs.t0_par)
    for a, b in zip(ours.data, theirs.data, strict=True):
        assert_same((a.time, a.flux, a.error, a.observer), (b.time, b.flux, b.error, b.observer))
        assert a.error_scale is None
    planet = load_event("ob161195")
    assert [curve.is_satellite for curve in planet.data] == [False] * 9 + [True]
    assert not any(curve.used[np.abs(curve.time - 2457569.13) < 0.1].any() for curve in planet.data)
    assert "masks the planet" in planet.note
    assert load_event("ob05086").fits_parallax
    with pytest.raises(InputError, match="did you mean 'OGLE-2014-BLG-0939'"):
        load_event("OGLE-2014-BLG-0993")


def test_without_the_examples_extra(monkeypatch):
    monkeypatch.setattr(bundled, "find_spec", lambda name: None)
    assert bundled.bundled_events() == []
    with pytest.raises(InputError, match=r"lenskit-microlensing\[examples\]"):
        load_event("OGLE-2014-BLG-0939")


@pytest.mark.parametrize(
    "change",
    [
        {"time": TIME - 2450000},
        {"time": TIME + 5000, "observer": Spitzer()},
        {"flux": FLUX[1:]},
        {"flux": FLUX * np.nan},
        {"flux": "bright"},
        {"error": 0 * ERROR},
        {"name": " "},
        {"observer": "spitzer"},
        {"masks": [(7160, 7161)]},
        {"limb_darkening": 2},
    ],
)
def test_hand_built_curves_are_checked(change):
    with pytest.raises(InputError):
        LightCurve(**{"name": "x", "time": TIME, "flux": FLUX, "error": ERROR} | change)


def test_hand_built_events_are_checked_sorted_and_shown_as_text():
    curve = LightCurve("<i>", list(TIME[::-1]), FLUX[::-1], ERROR[::-1], notes=["<script>"])
    assert_same((curve.time, curve.flux, curve.error), (TIME, FLUX, ERROR))
    event = Event("<script>", 270, -29, [curve], note="<script>")
    for shown in (curve, event):
        assert "<script>" not in shown._repr_html_()
        assert "&lt;i&gt;" in shown._repr_html_()
        assert len(repr(shown)) < 60
    colour = ColourConstraint("<i>", "other", 1, 0.1)
    for change in ({"dec": 100}, {"data": ()}, {"t0_par": 7000}, {"colour": colour}):
        with pytest.raises(InputError):
            dataclasses.replace(event, **change)
    with pytest.raises(InputError, match="pair"):
        Source(proper_motion=(1, 2, 3))


def test_magnitudes_as_in_mulensmodel(mulens_data):
    from MulensModel import Utils

    flux, error = flux_from_magnitude(MAG, ERROR)
    np.testing.assert_allclose((flux, error), Utils.get_flux_and_err_from_mag(MAG, ERROR))


def test_the_manual_lists_every_key_and_its_example_is_valid(pytestconfig):
    manual = (pytestconfig.rootpath / "docs/data.md").read_text()
    sections = [key for names in keys.SECTION_KEYS.values() for key in names]
    for key in (*keys.EVENT_KEYS, *keys.DATA_KEYS, *sections):
        assert any(f"`{form}`" in manual for form in (key, f"[{key}]", f"[[{key}]]")), key
    example = keys.spelt(tomllib.loads(manual.split("```toml")[1].split("```")[0]), keys.EVENT_KEYS)
    assert all(keys.spelt(entry, keys.DATA_KEYS) for entry in example["data"])
