import numpy as np

import jaxrec as rec


def test_trace_has_a_line_for_each_chain(life):
    rate = life.posterior(method="gibbs").parameter("rate")
    np.testing.assert_array_equal([line.get_ydata() for line in rec.plot.trace(rate).lines], rate.draws)
