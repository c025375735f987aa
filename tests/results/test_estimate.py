import pytest
from pytest import approx

import jaxrec as rec
from tests.frequentist.cases import exponential
from tests.support import ends, model_of


def test_a_user_quantity_gets_the_same_interval_as_the_built_in_one():
    fit = model_of("power_hazard_known").fit()
    by_hand = fit.quantity(lambda stress, strength: stress.rate / (stress.rate + strength.rate))
    assert by_hand.stderr == approx(fit.reliability.stderr)
    assert by_hand.interval().method == "rstar"
    assert ends(by_hand.interval()) == approx(ends(fit.reliability.interval()), abs=2e-4)
    assert ends(fit.failure_probability.interval()) == approx(1 - ends(fit.reliability.interval())[::-1])
    assert ends(fit.multicomponent(1, 1).interval()) == approx(ends(fit.reliability.interval()))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.survival(1).interval("pivotal"), "Valid methods: exact, rstar"),
        (lambda fit: fit.density(1).interval("exact"), "not a monotone function"),
        (lambda fit: fit.survival(1).interval("magic"), "Unknown method 'magic'"),
        (lambda fit: fit.survival(1).interval(level=95), "level must lie.*got 95"),
        (lambda fit: fit.survival(1).interval(side="left"), "Unknown side"),
        (lambda fit: fit.survival(1).test(1.2), "between 0 and 1"),
        (lambda fit: fit.quantile(0), "p must lie"),
        (lambda fit: fit.parameter("shape"), "Unknown parameter 'shape'"),
        (lambda fit: fit.quantile(0.5).umvue(), "only for powers"),
        (lambda fit: model_of("power_hazard_unknown").fit().reliability.umvue(), "shape unknown"),
        (
            lambda fit: model_of("power_function_known_scale").fit().reliability.interval("exact"),
            "proportional-hazard family",
        ),
    ],
)
def test_what_is_not_valid_is_refused(call, message):
    with pytest.raises(rec.DataError, match=message):
        call(exponential())
