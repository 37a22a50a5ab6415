"""Finding a ground-motion model by name, and what every model must hold to."""

import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import catmodel
from catmodel.errors import InputError
from catmodel.seismicity.ruptures.scaling import NORMAL, REVERSE, STRIKE_SLIP
from catmodel.shaking import model_choice, table_forms
from catmodel.shaking.measures import PGV_PERIOD
from catmodel.shaking.model import DISTANCE_INPUTS, MECHANISM_RAKES, MODELS
from catmodel.shaking.model_choice import choose_model
from catmodel.shaking.models.openquake_names import OPENQUAKE_NAMES
from catmodel.store.digest import digest

INPUTS = {
    "magnitude": 6.5,
    "rake": 90,
    "dip": 45,
    "top_km": 0,
    "width_km": 12,
    "depth_km": 8,
    "vs30": 400,
    "vs30measured": 0,
    "backarc": 0,
    "xvf": 50,
    "region": 1,
    "slope": 0.01,
    **dict.fromkeys(DISTANCE_INPUTS, 20),
    "geology": "HOLOCENE",
}


@pytest.mark.parametrize("name", list(MODELS))
def test_a_model_is_finite_at_every_measure_and_weakens_with_distance(name):
    choice, model = choose_model(name), MODELS[name]
    km = np.array([0, 30, 80, 200, 1000])
    grid = {"magnitude": np.c_[[3.0, 6.5, 9.0]], "dip": np.c_[[90, 45, 90]], "rx": -km}
    for period in (0, *(model.periods_s or ()), *[PGV_PERIOD] * model.pgv):
        with np.errstate(divide="raise", invalid="raise", over="raise"):
            motion = choice.motion(period, INPUTS | dict.fromkeys(DISTANCE_INPUTS, km) | grid)
        assert motion.ln_median_g.shape == (3, 5)
        assert np.isfinite(motion.ln_median_g).all()
        assert np.all(motion.sigma > 0.3)
        assert (np.diff(motion.ln_median_g[1, :4]) < 0).all()
    assert model.mechanism(MECHANISM_RAKES).tolist() == [STRIKE_SLIP, NORMAL, REVERSE]
    assert ("vs30" in model.inputs) == (model.vs30 is not None)


def test_a_depth_stands_for_all_of_its_class():
    choice = choose_model("kotha2020", {"sigma_mu_epsilon": 1})
    depths, model = np.array([0, 9.9, 10, 10.1, 19.9, 20, 20.1, 300]), choice.model
    assert_array_equal(model.depth_class(depths), [0, 0, 1, 2, 2, 3, 4, 4])
    own, of_class = (
        choice.motion(8.0, INPUTS | {"magnitude": 8, "depth_km": km}).ln_median_g
        for km in (depths, model.class_depths_km[model.depth_class(depths)])
    )
    assert_array_equal(own, of_class)


def test_names_that_mean_the_same_give_equal_plain_choices():
    alias = choose_model("ESHM20ShallowCrustMidStressSlowAtten")
    assert alias == choose_model("KothaEtAl2020ESHM20", {"c3_epsilon": 1.732051, "sigma_mu_epsilon": 0})
    assert {alias} == {pickle.loads(pickle.dumps(choose_model("kotha2020", {"c3_epsilon": 1.732051})))}
    assert {choose_model(name).name for name in OPENQUAKE_NAMES} <= set(MODELS)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("KothaEtAl2020ESHM2", {}, "did you mean 'KothaEtAl2020ESHM20'"),
        ("ToroEtAl2002", {}, "unknown ground-motion model 'ToroEtAl2002'"),
        ("kotha2020", {"dl2l": {"PGA": 1}}, "'dl2l' of kotha2020 is not supported; it takes sigma_mu"),
        ("ChiouYoungs2014", {"region": "JPN"}, "'region' of ChiouYoungs2014 is not supported"),
        ("kotha2020", {"c3_epsilon": "fast"}, "c3_epsilon of kotha2020 cannot be 'fast'"),
        ("kotha2020", {"c3_epsilon": float("nan")}, "finite"),
        ("ESHM20SSlabLowStressMidAtten", {"a": -50}, "stands for a = -100"),
        ("danciu2021-slab", {"faba_taper_model": "Gaussian"}, "cannot be 'Gaussian'"),
        ("danciu2021-slab", {"a": -100, "b": 100}, "go with faba_taper_model"),
        ("parker2022-slab", {"region": "SA"}, "must be SA_N or SA_S"),
    ],
)
def test_a_bad_name_or_argument_is_refused(name, arguments, message):
    with pytest.raises(InputError, match=message):
        choose_model(name, arguments)


def test_a_missing_or_bad_input_is_refused_and_a_missing_basin_depth_is_the_models_own():
    with pytest.raises(InputError, match="needs xvf"):
        choose_model("danciu2021-slab").motion(0, {k: v for k, v in INPUTS.items() if k != "xvf"})
    with pytest.raises(InputError, match="from 0 to 5"):
        choose_model("kotha2020").motion(0, INPUTS | {"region": -1})
    choice = choose_model("chiou2008")
    assert choice.motion(1.0, INPUTS) == choice.motion(1.0, INPUTS | {"z1pt0": -999})


PLUG_IN = """
import numpy as np
from catmodel.shaking.model import GroundMotionModel, TotalMotion

def equation(period_s, s, *, shift: float = 0):
    return TotalMotion(shift + s.magnitude - 5 - np.log(s.rrup + 10), 0.6)

MODEL = GroundMotionModel(equation, ("magnitude", "rrup"), (4, 8), 200, None)
"""


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    """An installed package with one model and one broken entry point."""
    (tmp_path / "acme_shaking.py").write_text(PLUG_IN)
    (info := tmp_path / "acme-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[catmodel.ground_motion_models]\nacme2026 = acme_shaking:MODEL\nbroken = acme_shaking:equation\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    model_choice._entry_points.cache_clear()
    yield tmp_path / "acme_shaking.py"
    model_choice._entry_points.cache_clear()


def test_another_package_adds_a_model_by_an_entry_point(plug_in):
    choice = choose_model("acme2026", {"shift": -1})
    assert_allclose(choice.motion(0, INPUTS).ln_median_g, 0.5 - np.log(30))
    assert not choice.splits_deviation
    plug_in.write_text(PLUG_IN.replace("0.6", "0.7"))
    model_choice._revision.cache_clear()
    assert digest(choose_model("acme2026", {"shift": -1})) != digest(choice)
    with pytest.raises(InputError, match="'broken' at acme_shaking:equation is not a GroundMotionModel"):
        choose_model("broken")


@pytest.mark.filterwarnings("ignore::catmodel.CatmodelWarning")
@pytest.mark.parametrize(
    "keys", [{"model": "acme2026"}, {"logic_tree": {"default": [{"model": "acme2026"}]}}]
)
def test_stored_losses_do_not_outlive_a_change_to_a_plug_in(plug_in, example, tmp_path, keys):
    def aal(text):
        plug_in.write_text(text)
        sys.modules.pop("acme_shaking", None)  # as in a new process
        for remembered in (model_choice._plug_in, model_choice._revision, table_forms._family):
            remembered.cache_clear()
        overrides = {"simulation.paths": 300, "ground_motion": keys, "bonds": {}}
        run = catmodel.run(example, store=tmp_path / "store", overrides=overrides)
        return run.summary["views"]["base"]["ground_up"]["aal"]

    assert aal(PLUG_IN.replace("- 5 -", "- 4.5 -")) > 1.5 * aal(PLUG_IN) > 0
