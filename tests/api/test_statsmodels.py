"""Every member of statsmodels' MLEModel and MLEResults works, or refuses with a reason."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.mlemodel import MLEModel, MLEResults

import ramsey_est as ramsey
from ramsey_est.errors import DataError, OptionError
from ramsey_est.model import parse_model

QUICK = {"starts": 8, "calibration": 0}
AUTOREGRESSION = """var pi; varexo e; parameters a v; a = 0.5; v = 1;
    model(linear); pi = a*pi(-1) + e; end; shocks; var e = v; end;
    varobs pi; estimated_params; a, 0.5, -0.99, 0.99; v, 1, 0.01, 10; end;"""


@pytest.fixture
def ss(us_data):
    return ramsey.RamseyStateSpace(us_data[:90])


@pytest.fixture(scope="module")
def results(us_data):
    return ramsey.RamseyStateSpace(us_data[:90]).fit(**QUICK)


@pytest.fixture
def twins(us_data):
    """The same autoregression as our model and as statsmodels' own."""
    ours = ramsey.RamseyStateSpace(us_data, parse_model(AUTOREGRESSION))
    return ours, ARIMA(ours.problem.likelihood.data[:, 0], order=(1, 0, 0), trend="n")


def members(base, instance):
    names = [name for name in dir(base) if not name.startswith("_")]
    return {name: getattr(instance, name) for name in names}


def outcomes(found, arguments):
    """Call each method. Returns the names that refuse; any other exception fails the test."""
    refused = set()
    for name, member in found.items():
        if inspect.isroutine(member):
            try:
                member(*arguments.get(name, ()))
            except OptionError:
                refused.add(name)
    return refused


def test_every_member_of_the_model_works_or_refuses(twins):
    ss, point = twins[0], twins[0].start_params
    at_a_point = """filter smooth loglike loglikeobs score score_obs hessian information predict
        observed_information_matrix opg_information_matrix handle_params update impulse_responses
        transform_params untransform_params transform_jacobian"""
    arguments = dict.fromkeys(at_a_point.split(), (point,)) | {
        "clone": (ss.problem.data,),
        "fit_constrained": ({"a": 0.5},),
        "fix_params": ({"a": 0.5},),
        "simulate": (point, 5),
        "initialize_known": (np.zeros(1), np.eye(1)),
    }
    found = members(MLEModel, ss)
    found = dict(sorted(found.items(), key=lambda item: item[0].startswith("initialize_")))
    assert outcomes(found, arguments) == {"from_formula"}


def test_every_member_of_the_results_works_or_refuses(results, us_data, tmp_path):
    results = pickle.loads(pickle.dumps(results))
    arguments = dict.fromkeys(["t_test", "f_test", "wald_test"], ("rho_x = 0.2",)) | {
        **dict.fromkeys(["append", "extend"], (us_data[90:],)),
        **dict.fromkeys(["apply", "news"], (us_data,)),
        **dict.fromkeys(["save", "load"], (tmp_path,)),
        "info_criteria": ("aic", "lutkepohl"),
        "initialize": (results.model, np.asarray(results.params)),
        "plot_diagnostics": (0, 10, Figure()),
        "simulate": (5,),
        "t_test_pairwise": ("rho_x",),
        "test_heteroskedasticity": ("breakvar",),
        "test_normality": ("jarquebera",),
        "test_serial_correlation": ("ljungbox",),
    }
    found = members(MLEResults, results)
    found["remove_data"] = found.pop("remove_data")  # last, since it empties the results
    assert outcomes(found, arguments) == {
        "info_criteria",
        "load",
        "t_test_pairwise",
        "wald_test_terms",
    }


@pytest.mark.parametrize("kind", ["approx", "oim", "opg", "robust", "robust_approx"])
def test_each_covariance_is_that_of_statsmodels_own_autoregression(twins, kind):
    ours, theirs = twins
    fitted = ours.fit(cov_type=kind, starts=2)
    expected = theirs.filter(fitted.params.to_numpy(), cov_type=kind).bse
    np.testing.assert_allclose(fitted.bse, expected, rtol=1e-4)
    np.testing.assert_allclose(ours.filter(fitted.params, cov_type=kind).bse, expected, rtol=1e-4)
    np.testing.assert_allclose(np.diff(fitted.conf_int()).ravel(), 3.92 * expected, rtol=1e-3)


@pytest.mark.parametrize("change", ["burn", "diffuse"])
def test_a_start_set_through_statsmodels_is_honoured_or_refused(twins, change):
    for model in twins:
        if change == "burn":
            model.loglikelihood_burn = 8
        else:
            model.initialize_approximate_diffuse()
    (ours, theirs), point = twins, np.array([0.6, 0.7])
    assert ours.loglike(point) == pytest.approx(ours.filter(point).llf)
    assert ours.loglike_batch([point]) == pytest.approx([theirs.loglike(point)])
    np.testing.assert_allclose(ours.score(point), theirs.score(point), rtol=1e-5)
    np.testing.assert_allclose(ours.hessian(point), theirs.hessian(point), rtol=1e-2, atol=1e-3)
    for estimator in (ours.fit, ours.sample):
        with pytest.raises(OptionError, match="cannot follow"):
            estimator()


def test_new_data_are_matched_as_the_first_were(results, us_data):
    whole = results.append(us_data[90:])
    assert results.extend(us_data[90:]).llf == pytest.approx(whole.llf_obs[90:].sum())
    assert results.extend(us_data[90:].to_numpy()).llf == pytest.approx(whole.llf_obs[90:].sum())
    assert results.extend(us_data.iloc[90]).llf == pytest.approx(whole.llf_obs[90])
    assert results.append(us_data[90:], copy_initialization=True).llf == pytest.approx(whole.llf)
    renamed = us_data.set_axis(["a", "b", "c"], axis=1)
    mapped = ramsey.RamseyStateSpace(renamed[:90], columns={"pi": "a", "x": "b", "i": "c"})
    longer = mapped.filter(results.params).append(renamed[90:93]).append(renamed[93:])
    assert longer.llf == pytest.approx(whole.llf)
    with pytest.raises(DataError, match="column for each"):
        results.append(np.ones((2, 2)))


def test_a_quarter_with_one_series_missing_extends_the_sample(results, us_data):
    ragged = us_data[90:91].assign(output_gap=np.nan)
    assert results.extend(ragged).llf == pytest.approx(results.append(ragged).llf_obs[-1])


def test_a_refit_is_the_fit_of_the_longer_sample(results, us_data):
    refitted = results.append(us_data[90:], refit=True, fit_kwargs=dict(QUICK))
    assert refitted.llf == pytest.approx(-200.367453, abs=1e-4)


def test_intervals_survive_new_data_and_never_cover_a_negative_weight(results, us_data):
    longer = results.append(us_data[90:]).extend(np.ones((1, 3)))
    pd.testing.assert_frame_equal(longer.conf_int(), results.conf_int())
    assert longer.estimate is None
    assert results.model.filter(results.params).conf_int().loc["lambda_x", 0] == 0


def test_no_wald_pvalue_stands_beside_a_profile_interval(results):
    summary = results.summary(alpha=0.05)
    rows = {row[0].strip(): row for row in summary.tables[1].data}
    assert rows["lambda_i"][3:5] == ["", ""]
    assert float(rows["rho_i"][4]) == pytest.approx(results.pvalues["rho_i"], abs=1e-3)
    assert np.isnan(results.pvalues["lambda_i"])
    assert r"lambda\_i: profile interval; weakly identified" in summary.as_latex()


def test_the_summary_has_the_formats_of_statsmodels(results):
    summary = results.summary()
    assert r"lambda\_i & " in summary.as_latex()
    assert f"lambda_i,{results.params['lambda_i']}," in summary.as_csv()
    assert "weakly identified. Quote" in summary.as_csv()
    assert [row[0] for row in summary.tables[0].data[1:]] == list(results.params.index)


def test_fit_takes_the_arguments_of_statsmodels(ss, results):
    point = ss.fit(method="lbfgs", maxiter=500, disp=False, return_params=True, **QUICK)
    assert ss.loglike(point) == pytest.approx(results.llf, abs=1e-5)
    with pytest.warns(ramsey.RamseyWarning, match="did not converge"):
        assert ss.fit(maxiter=2, **QUICK).llf < results.llf - 1
    with pytest.warns(ramsey.RamseyWarning, match="method='nm' has no effect"):
        lean = ss.fit(method="nm", low_memory=True, cov_type="none", profile_for=[], **QUICK)
    assert lean.llf == pytest.approx(results.llf) and lean.bse.isna().all()
    with pytest.raises(OptionError, match="no use for callback"):
        ss.fit(callback=print)


@pytest.mark.filterwarnings("ignore:The search did not converge")
def test_a_constrained_fit_starts_where_it_is_told_and_keeps_the_fixed_value(ss, results):
    held = {"rho_x": results.params["rho_x"]}
    for start in (results.params, results.params.drop("rho_x").to_numpy()):
        fitted = ss.fit_constrained(held, start, starts=1, maxiter=1, profile_for=[])
        assert fitted.llf == pytest.approx(results.llf, abs=1e-6)
    assert fitted.fixed_params == ["rho_x"]
    assert fitted.params["rho_x"] == held["rho_x"]
    assert fitted.bse.isna().sum() == fitted.conf_int()[0].isna().sum() == 1


def test_what_would_give_a_wrong_number_is_refused(ss):
    for call in (
        lambda: ss.loglike(ss.start_params + 1e-20j),
        lambda: ss.__setitem__("state_intercept", np.ones((8, 1))),
        lambda: ss.set_filter_method(filter_concentrated=True),
        lambda: ss.impulse_responses({}, 4, "x"),
        lambda: ss.clone(ss.problem.data, exog=np.ones(90)),
    ):
        with pytest.raises(OptionError):
            call()
    expected = ss.problem.solve({}).irf(5)["e_x"][["pi", "x", "i"]]
    np.testing.assert_allclose(ss.impulse_responses({}, 4, "e_x"), expected, atol=1e-8)
