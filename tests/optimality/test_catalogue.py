"""A test of optimality is one declaration in one list."""

from dataclasses import replace

import pytest

import ramsey_est as ramsey
from ramsey_est.model import policy
from ramsey_est.optimality import POLICY_TESTS, Battery, Outcome, catalogue
from ramsey_est.optimality.hypotheses import Declaration, Hypothesis

QUICK = {"starts": 1, "jobs": 1}


class Doubled(Declaration):
    """Twice the free rule's statistic, which must then have the same bootstrap p-value."""

    key = "doubled"
    world = "commitment"

    def hypotheses(self, request, problems):
        yield Hypothesis(self.key, "Commitment", "a free rule", self.world, self.statistic)

    def statistic(self, fits):
        single = catalogue.FreeRule().statistic(fits)
        return replace(single, value=2 * single.value)

    def finding(self, outcome, results):
        return f"The doubled test has p = {outcome.pvalue:.3f}."


@pytest.fixture
def declare():
    tests, regimes = list(catalogue.DECLARED), list(policy.POLICIES)
    yield catalogue.DECLARED.append
    catalogue.DECLARED[:], policy.POLICIES[:] = tests, regimes


def test_the_lists_of_keys_follow_from_the_declarations(run_cli):
    assert catalogue.TESTS == ("free_rule", "var", "discretion", "rule", "full_commitment")
    assert POLICY_TESTS == ("free_rule", "discretion", "rule", "full_commitment")
    # The help is written out, so that it loads no numerical library.
    shown = run_cli("test", "--help")[1].replace(",", " ").replace(";", " ").split()
    assert set(catalogue.TESTS) <= set(shown)


def test_a_new_test_is_bootstrapped_and_enters_the_verdict(phillips, declare):
    declare(Doubled())
    new, old = (
        ramsey.optimality_tests(phillips, 6, tests=key, **QUICK) for key in ("doubled", "free_rule")
    )
    doubled, single = new.tests["doubled"], old.tests["free_rule"]
    assert doubled.statistic == pytest.approx(2 * single.statistic)
    assert doubled.pvalue == single.pvalue == new.joint_pvalue
    assert f"The doubled test has p = {single.pvalue:.3f}." in new.findings


def test_the_joint_test_takes_no_other_null_than_commitment(phillips, declare):
    declare(test := Doubled())
    test.world = "discretion"
    with pytest.raises(ValueError, match="its null is commitment"):
        Battery.of(phillips, ["doubled"])


def test_a_new_regime_becomes_a_rival_in_one_line(us, declare):
    policy.POLICIES.append(policy.Regime("never", "promises never kept", keep=0.0))
    declare(catalogue.Rival("never", "Promises are never kept", "never keeping promises"))
    found = ramsey.optimality_tests(us, 1, tests=["discretion", "never"], **QUICK)
    for suffix in ("", "_reverse"):
        own, twin = (found.tests[key + suffix].statistic for key in ("never", "discretion"))
        assert own == pytest.approx(twin, abs=0.05)
    assert list(found.criteria().index) == ["commitment", "discretion", "never"]

    # Of three rivals that beat commitment, the best must lead the second clearly.
    rivals = {"discretion": 0.0, "never": 1.0, "rule": 50.0}
    tests = {key: Outcome("", "", pvalue=0.005, rejected=True) for key in rivals}
    tests |= {f"{key}_reverse": Outcome("", "", pvalue=0.5, rejected=False) for key in rivals}
    fits = {key: {"bic": bic} for key, bic in rivals.items()}
    three = replace(found, tests=tests, fits=fits, replications=199, joint_pvalue=0.005)
    assert three.favoured is None and "all do better, and none clearly leads" in three.verdict
