"""from_statsmodels against tsiv, and against statsmodels' own covariances."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import tsiv_nb as ts
from tests.helpers import assert_same

Z, RIGHT = ["z1", "z2", "d"], "age + q + z1 + z2 + d"


@pytest.fixture(params=["patsy", "formulaic"])
def engine(request, monkeypatch):
    """statsmodels can read formulas with either library."""
    monkeypatch.setattr("statsmodels.formula.options.formula_engine", request.param)


@pytest.mark.parametrize("treatments", [["x"], ["x", "x2"]])
@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("cov", ["nonrobust", "HC0", "HC3", "cluster", "HAC"])
def test_linear_fits_equal_tsiv(a, b, treatments, weights, cov):
    def fit(y, d):
        kwds = {"cluster": {"groups": d["state"]}, "HAC": {"maxlags": 3, "use_correction": True}}
        formula = f"{y} ~ {RIGHT}"
        model = smf.wls(formula, d, weights=d[weights]) if weights else smf.ols(formula, d)
        return model.fit(cov_type=cov, cov_kwds=kwds.get(cov))

    res = ts.from_statsmodels(fit("y", a), [fit(x, b) for x in treatments], Z)
    options = {
        "nonrobust": {},
        "cluster": {"cluster": "state"},
        "HAC": {"cov": cov, "time": "t", "lags": 3},
    }
    formula = f"y ~ age + q + [{' + '.join(treatments)} ~ z1 + z2 + d]"
    direct = ts.tsiv(formula, a, b, weights=weights, **options.get(cov, {"cov": cov}))
    assert_same(res, direct)
    assert_allclose(res.two_step.bse[direct.two_step.bse.index], direct.two_step.bse)
    assert [*res.outcome.clusters.values()] == [*direct.outcome.clusters.values()]


def test_arrays_and_robust_copies(a, b):
    y, x = (
        sm.OLS(d[v].to_numpy(), sm.add_constant(d[Z].to_numpy())).fit()
        for v, d in (("y", a), ("x", b))
    )
    res = ts.from_statsmodels(y.get_robustcov_results("HC1"), x, ["x1", "x2", "x3"])
    assert_same(res, ts.tsiv("y ~ [x ~ z1 + z2 + d]", a, b), controls=True)


BINARY = {
    "logit": smf.logit,
    "probit": smf.probit,
    "glm": lambda *args: smf.glm(*args, family=sm.families.Binomial()),
}


@pytest.mark.parametrize("kind", BINARY)
@pytest.mark.parametrize("clustered", [False, True])
def test_binary_reduced_form(a, b, kind, clustered):
    def fit(**options):
        return BINARY[kind](f"y ~ {RIGHT}", a.assign(y=(a["y"] > 1) * 1)).fit(disp=0, **options)

    robust = (
        fit(cov_type="cluster", cov_kwds={"groups": a["state"]})
        if clustered
        else fit(cov_type="HC0")
    )
    first = smf.ols(f"x ~ {RIGHT}", b).fit()
    with pytest.warns(ts.TsivWarning, match="scale of its index"):
        res = ts.from_statsmodels(robust if clustered else fit(), first, Z)
    plain, hc1 = fit(), first.model.fit(cov_type="HC1")
    matrices = [r.cov_params().loc[Z, Z] for r in (plain, robust, first, hc1)]
    expected = ts.from_summary(plain.params[Z], *matrices[:2], first.params[Z], *matrices[2:])
    assert_same(res, expected, rtol=1e-6)


def test_hidden_bases_are_refused(a, b, engine):
    cases = [("scale(z1)", b, "scale(z1)"), ("C(q)", b.replace({"q": {"Q1": "Q0"}}), "C(q)[T.Q2]")]
    cases.append(("C(q):z1 + z1", b.replace({"q": {"Q1": "Q0"}}), "C(q)[T.Q2]:z1"))
    for term, second, name in cases:
        with pytest.raises(ValueError, match="different bases"):
            ts.from_statsmodels(
                smf.ols(f"y ~ {term}", a).fit(), smf.ols(f"x ~ {term}", second).fit(), name
            )


def test_matching_categorical_instruments_work(a, b, engine):
    fits = smf.ols("y ~ age + C(q)", a).fit(), smf.ols("x ~ age + C(q)", b).fit()
    res = ts.from_statsmodels(*fits, ["C(q)[T.Q2]", "C(q)[T.Q3]"])
    assert_same(res, ts.tsiv("y ~ age + [x ~ q]", a, b), controls=True)


@pytest.mark.filterwarnings("ignore:.*(rank|singular)")
def test_collinear_controls_get_no_coefficient(a, b):
    y, x = (
        smf.ols(f"{v} ~ age + I(2 * age) + c + z1 + z2", d).fit() for v, d in (("y", a), ("x", b))
    )
    res = ts.from_statsmodels(y, x, ["z1", "z2"])
    assert_same(res, ts.tsiv("y ~ age + c + [x ~ z1 + z2]", a, b))
    assert list(res.ts2sls.params.index) == ["x", "Intercept", "c"]


@pytest.mark.filterwarnings("ignore:.*(rank|singular|converge)")
def test_refusals(a, b):
    y, x = smf.ols(f"y ~ {RIGHT}", a).fit(), smf.ols(f"x ~ {RIGHT}", b).fit()
    two_way = {"cov_type": "cluster", "cov_kwds": {"groups": b[["state", "year"]].to_numpy()}}
    for args, message in [
        ((y, x, ["Z1"]), "reduced_form.*Did you mean 'z1'"),
        ((y.model, x, Z), r"reduced_form.*\.fit\(\)"),
        ((smf.poisson("count ~ z1", a).fit(disp=0), x, "z1"), "from_summary"),
        ((smf.logit("d ~ z1", a).fit(disp=0, maxiter=1), x, "z1"), "did not converge"),
        ((y, smf.logit("d ~ z1", b).fit(disp=0), "z1"), "first_stage.*linear"),
        ((y, smf.ols("x ~ z1 + I(2 * z1)", b).fit(), "z1"), "first_stage.*z1.*collinear"),
        ((y, [x, smf.ols(f"x2 ~ {RIGHT}", b[1:]).fit()], Z), "share rows"),
        (
            (y, [smf.ols(f"{v} ~ {RIGHT}", b).fit(**two_way) for v in ("x", "x2")], Z),
            "cannot be rebuilt",
        ),
        ((smf.ols("y ~ z1", a).fit_regularized(alpha=0.1), x, "z1"), "Expected"),
        ((sm.OLS(a["y"].mask(a["t"] == 0), a[Z]).fit(), x, Z), "NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            ts.from_statsmodels(*args)
    assert np.isfinite(ts.from_statsmodels(y, x, Z).hansen.pvalue)


def test_other_spellings_of_a_clustered_fit(a, b):
    y = smf.ols("y ~ C(q) + z1", a).fit().get_robustcov_results("cluster", groups=a["state"])
    kwds = {"groups": b["state"], "df_correction": False}
    x = smf.ols("x ~ C(q) + z1", b).fit(cov_type="Cluster", cov_kwds=kwds)
    res = ts.from_statsmodels(y, x, ["C(q)", "z1"])
    assert_same(res, ts.tsiv("y ~ [x ~ q + z1]", a, b, cluster="state"))
    assert res.treatment.clusters == {"groups": 40}


@pytest.mark.filterwarnings("ignore:.*scale of its index")
def test_frequency_weights_in_a_logit_equal_the_expanded_data(a, b):
    x = smf.ols("x ~ z1 + z2", b).fit()
    weighted = smf.glm("d ~ z1 + z2", a, family=sm.families.Binomial(), freq_weights=a["count"])
    expanded = smf.logit("d ~ z1 + z2", a.loc[a.index.repeat(a["count"])])
    fits = (ts.from_statsmodels(m.fit(disp=0), x, ["z1", "z2"]) for m in (weighted, expanded))
    assert_same(*fits, rtol=1e-6)


def test_an_instrument_scaled_within_each_sample_gets_a_notice(a, b):
    term = "I(z1 / z1.std())"
    with pytest.warns(ts.TsivWarning, match="depends on a whole column"):
        ts.from_statsmodels(smf.ols(f"y ~ {term}", a).fit(), smf.ols(f"x ~ {term}", b).fit(), term)


@pytest.mark.filterwarnings("ignore:.*(converge|Maximum Likelihood)")
def test_fits_that_would_mislead_are_refused(a, b):
    x, binomial = smf.ols("x ~ z1", b).fit(), {"family": sm.families.Binomial()}
    stripped = smf.ols("y ~ z1", a).fit()
    stripped.remove_data()
    for y, message in [
        (smf.wls("y ~ z1", a, weights=a["d"]).fit(), "zero weight"),
        (smf.glm("count + age ~ z1", a, **binomial).fit(), "Grouped binomial"),
        (
            smf.glm("I(count / 4) ~ z1", a, var_weights=a["age"], **binomial).fit(),
            "Grouped binomial",
        ),
        (
            smf.glm("d ~ z1", a, **binomial).fit(method="bfgs", maxiter=1, max_start_irls=0),
            "converge",
        ),
        (smf.glm("d ~ z1 + c + I(2 * c)", a, **binomial).fit(), "collinear"),
        (smf.glm("d ~ z1", a, freq_weights=a["count"] - 1, **binomial).fit(), "zero weight"),
        (stripped, "data were removed"),
    ]:
        with pytest.raises(ValueError, match=f"reduced_form.*{message}"):
            ts.from_statsmodels(y, x, "z1")
    fits = (smf.ols(f"{v} ~ d * center(age)", d).fit() for v, d in (("y", a), ("x", b)))
    with pytest.raises(ValueError, match="different bases"):
        ts.from_statsmodels(*fits, "d")
