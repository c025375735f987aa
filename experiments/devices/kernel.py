"""The limit on an NVIDIA card: the fit of `jobs.fits` as one CUDA kernel by hand, with a thread for each data set.

It takes the Newton steps of `baselines.numpy_fits`. It needs CuPy, and has not been run on a card.
"""

from typing import Any

import numpy as np

from experiments.benchmarks.workloads import inverse_chen_records
from experiments.devices.jobs import Work

SOURCE = r"""
extern "C" __global__ void reliability(const double* x, const double* y, double* found, int count) {
    const int member = blockIdx.x * blockDim.x + threadIdx.x;
    if (member >= count) return;
    double w[10], sum = 0;
    for (int i = 0; i < 10; i++) sum += w[i] = -log((i < 5 ? x : y)[5 * member + i % 5]);
    double shape = 1 / fmax((5 * (w[4] + w[9]) - sum) / 10, fmax(w[4], w[9])), step = 1;
    for (int turn = 0; turn < 100 && fabs(step) > 1e-5; turn++) {
        double slope = 0, bend = 0;
        for (int i = 0; i < 10; i++) {
            const double a = shape * w[i], t = exp(a);
            slope += a + a * t;
            bend += a * a * t;
            if (i % 5 == 4) {
                const double inside = -expm1(-t), ratio = t / inside;
                slope -= 5 * a * ratio;
                bend -= 5 * a * a * ratio * (1 - ratio * (1 - inside));
            }
        }
        step = fmin(fmax((10 + slope) / fabs(slope + bend), -1.0), 1.0);
        shape *= exp(step);
    }
    const double strength = exp(shape * w[4]), stress = exp(shape * w[9]);
    found[member] = 1 / (1 + exp(strength - stress) * expm1(-strength) / expm1(-stress));
}
"""
_BLOCK = 128


def _launcher(count: int) -> Any:
    import cupy

    def launch(x: Any, y: Any) -> Any:
        found = cupy.empty(count)
        compiled((-(-count // _BLOCK),), (_BLOCK,), (cupy.asarray(x), cupy.asarray(y), found, np.int32(count)))
        cupy.cuda.Device().synchronize()
        return found

    compiled = cupy.RawKernel(SOURCE, "reliability")
    return launch


def kernel(count: int) -> Work:
    launch, records = _launcher(count), inverse_chen_records(count)
    return lambda: {"R": launch(*records).get()}


def kernel_in_place(count: int) -> Work:
    import cupy

    launch, records = _launcher(count), cupy.asarray(inverse_chen_records(count))
    return lambda: {"R": launch(*records)}
