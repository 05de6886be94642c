import jax
import numpy as np
import openmdao.api as om
import pytest
import scipy.optimize
from openmdao.utils.assert_utils import assert_check_partials
from pytest import approx

import shapegrad as sg
import shapegrad.jax
import shapegrad.openmdao
import shapegrad.scipy

RADIUS = (330e3 / (2 * np.pi)) ** (1 / 3)


def test_slsqp_solves_the_arm(arm):
    result = shapegrad.scipy.minimize(arm)
    assert result.success and result.objective == approx(1922.5845, abs=1e-3)
    assert result.parameters == approx({"a": 13.36364, "r": 5.36364}, abs=1e-4)


@pytest.mark.parametrize("method", ["SLSQP", "trust-constr"])
@pytest.mark.filterwarnings("ignore:delta_grad")
def test_scipy_shares_one_evaluation_for_each_point(method):
    points = []

    def can(r, h):
        points.append((r.value, h.value))
        return sg.cylinder(r, h)

    study = sg.Study.of(can, r=20, h=50).maximize("volume").subject_to(f"area <= {6 * np.pi * RADIUS**2}", "h >= r")
    problem = shapegrad.scipy.Problem(study.vary(r=(5, 100), h=(5, 200)))
    points.clear()
    result = scipy.optimize.minimize(**problem.arguments, method=method, tol=1e-12)
    assert result.x == approx([RADIUS, 2 * RADIUS], rel=1e-4) and problem.objective(result.x) == approx(330e3, rel=1e-5)
    assert len(points) == len(set(points)) == problem.evaluations - 1


def test_scipy_solves_constraints_with_no_objective():
    study = sg.Study.of(lambda r: sg.disc(r), r=1).subject_to("area == 4 * pi").vary(r=(0.1, np.inf))
    assert shapegrad.scipy.minimize(study).x == approx([2])


def openmdao_problem(component):
    problem = om.Problem(reports=False)
    problem.model.add_subsystem("part", component, promotes=["*"])
    return problem


def test_openmdao_agrees_with_its_own_differences(arm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem = openmdao_problem(shapegrad.openmdao.Component(arm, ["volume", "inertia_origin.zz"], ["a", "r", "thickness"]))
    problem.setup()
    problem.run_model()
    partials = problem.check_partials(form="central", step=1e-4, out_stream=None)
    assert len(partials["part"]) == 6 and problem.get_val("inertia_origin_zz")[0] > 0
    assert_check_partials(partials, atol=1e-5, rtol=1e-6)


def test_an_openmdao_driver_finds_the_can(can, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem = openmdao_problem(shapegrad.openmdao.Component(can, {"tin": "area", "room": "volume"}))
    problem.driver = om.ScipyOptimizeDriver(optimizer="SLSQP", tol=1e-12, disp=False)
    for name in "rh":
        problem.model.add_design_var(name, lower=5, upper=200, ref=50)
    problem.model.add_objective("tin", ref=1e4)
    problem.model.add_constraint("room", equals=330e3, ref=330e3)
    problem.setup()
    problem.run_driver()
    assert problem.get_val("r")[0] == approx(RADIUS, rel=1e-5)
    problem.set_val("r", -1)
    with pytest.raises(om.AnalysisError):
        problem.run_model()


def test_jax_differentiates_through_it(can):
    jax.config.update("jax_enable_x64", True)
    volume, both = shapegrad.jax.function(can, "volume"), shapegrad.jax.function(can, ["volume", "area"], ["r"])
    slope = jax.grad(lambda x: jax.numpy.log(volume(x**2)))
    points = np.array([[2.0, 3.0], [4.0, 5.0]])
    assert np.asarray(slope(points[0])) == approx([4, 2] / points[0], rel=1e-12)
    assert np.asarray(jax.jit(jax.vmap(slope))(points)) == approx([4, 2] / points, rel=1e-12)
    for jacobian in (jax.jacfwd, jax.jacrev):
        assert np.asarray(jacobian(both)(np.array([3.0])))[:, 0] == approx([300 * np.pi, 112 * np.pi])
    with pytest.raises(sg.Error):
        volume([-1, 2])
    with pytest.raises(ValueError, match="JVP"):
        jax.hessian(volume)(points[0])
