"""GARCH(1,1): h[t] = ω + α·e[t − 1]² + β·h[t − 1], with α + β < 1.

Both e² and h start at the mean square. In a gap e² is unknown, and its forecast h stands in.
The search runs over √ω, α and β/(1 − α), which makes the constraint a box.
"""

import numpy as np

from ergtrans.models.parts.base import Derivatives, DifferentiableVariance, Parameters
from ergtrans.numerics.arrays import Bools, Floats, count_true, resumes
from ergtrans.numerics.banded import Recursion

_EDGE = 1 - 1e-5
_LEAST_OMEGA = 1e-8
_OMEGA, _ALPHA, _BETA = -3, -2, -1  # their places, after any outer parameters
# (ω, α, β), for errors of variance 1. One outlier can make that variance mostly its own.
_STARTS = (
    (0.1, 0.1, 0.8),
    (0.02, 0.05, 0.93),
    (0.4, 0.3, 0.3),
    (0.05, 0.4, 0.58),
    (0.3, 0.85, 0.05),
    (0.9, 0.05, 0.05),
    (0.001, 0.01, 0.988),
)


class Garch(DifferentiableVariance):
    limits = ((0, 10), (0, _EDGE), (0, _EDGE))
    searches = 3
    lags = 2

    def starts(self, y: Floats, mask: Bools, sd: Floats) -> Floats:
        omega, alpha, beta = np.array(_STARTS).T
        starts = np.tile(
            np.column_stack([np.sqrt(omega), alpha, beta / (1 - alpha)]), (len(y), 1, 1)
        )
        starts[..., 0] *= sd[:, None]
        return starts

    def start_of_drift(self, y: Floats, mask: Bools) -> Floats:
        """Halfway between the median and the mean, which is 0."""
        return super().start_of_drift(y, mask) / 2

    def variances(self, squares: Floats, mask: Bools, point: Floats) -> Floats:
        return _variances(squares, mask, *_coefficients(point))[0]

    def normal_derivatives(
        self, squares: Floats, slopes: Floats, mask: Bools, point: Floats
    ) -> Derivatives:
        found = _derivatives(squares, slopes, mask, *_coefficients(point))
        # The chain rule, from (ω, α, β) to the search parameters.
        root_omega, alpha, share = point.T
        jacobian = np.tile(np.eye(found.hessian.shape[1]), (len(point), 1, 1))
        jacobian[:, _OMEGA, _OMEGA] = 2 * root_omega
        jacobian[:, _BETA, _ALPHA] = -share
        jacobian[:, _BETA, _BETA] = 1 - alpha
        hessian = jacobian.mT @ found.hessian @ jacobian
        hessian[:, _OMEGA, _OMEGA] += 2 * found.gradient[:, _OMEGA]
        hessian[:, _ALPHA, _BETA] -= found.gradient[:, _BETA]
        hessian[:, _BETA, _ALPHA] -= found.gradient[:, _BETA]
        gradient = (found.gradient[:, None] @ jacobian[:, _OMEGA:, _OMEGA:])[:, 0]
        return Derivatives(found.by_squares, gradient, hessian)

    def named(self, point: Floats, sd: Floats) -> Parameters:
        omega, alpha, beta = _coefficients(point)
        return {"omega": omega[:, 0] * sd**2, "alpha": alpha[:, 0], "beta": beta[:, 0]}

    def future(self, squares: Floats, mask: Bools, point: Floats, draws: Floats) -> Floats:
        omega, alpha, beta = (coefficient.item() for coefficient in _coefficients(point))
        square = squares[:, -1]
        variance = self.variances(squares, mask, point)[:, -1]
        errors = np.empty(draws.shape)
        for step in range(draws.shape[1]):
            variance = omega + alpha * square + beta * variance
            errors[:, step] = np.sqrt(variance) * draws[:, step]
            square = errors[:, step] ** 2
        return errors


def _coefficients(point: Floats) -> tuple[Floats, Floats, Floats]:
    """ω, α and β, each as (problems, 1)."""
    root_omega, alpha, share = point.T[..., None]
    return root_omega**2 + _LEAST_OMEGA, alpha, share * (1 - alpha)


def _variances(
    squares: Floats, mask: Bools, omega: Floats, alpha: Floats, beta: Floats
) -> tuple[Floats, Recursion]:
    """h[t] = inputs[t] + carry · h[t − 1], and that recursion."""
    inputs = np.empty(squares.shape)
    inputs[:, :1] = (alpha + beta) * _mean(squares, mask)
    np.multiply(alpha, squares[:, :-1], out=inputs[:, 1:])
    inputs += omega
    # Beyond a series' end, any carry will do.
    carry = np.where(mask, beta, alpha + beta) if resumes(mask).any() else beta
    recursion = Recursion(carry, squares.shape[1])
    return recursion.forward(inputs[None])[0], recursion


def _derivatives(
    squares: Floats, slopes: Floats, mask: Bools, omega: Floats, alpha: Floats, beta: Floats
) -> Derivatives:
    """Of L = −½ Σ (log h + s/h), in the outer parameters and (ω, α, β).

    The first derivatives of h follow h's own recursion. Its second derivatives only enter as
    Σ ∂L/∂h · ∂²h, and one backward pass gives all of those sums.
    """
    problems, outer, periods = slopes.shape
    h, recursion = _variances(squares, mask, omega, alpha, beta)
    mean_slopes = _mean(slopes.swapaxes(0, 1), mask)
    inputs = np.empty((outer + 3, problems, periods))
    inputs[:outer, :, :1] = (alpha + beta) * mean_slopes
    np.multiply(alpha, slopes.swapaxes(0, 1)[..., :-1], out=inputs[:outer, :, 1:])
    inputs[_OMEGA] = 1
    inputs[_ALPHA, :, :1] = inputs[_BETA, :, :1] = _mean(squares, mask)
    has_gaps = resumes(mask).any()
    inputs[_ALPHA, :, 1:] = (np.where(mask, squares, h) if has_gaps else squares)[:, :-1]
    inputs[_BETA, :, 1:] = h[:, :-1]
    dh = recursion.forward(inputs).swapaxes(0, 1)

    # The derivatives of each term of L in its own h and s.
    precision = mask / h
    z = squares * precision
    by_h = (z - 1) * precision / 2
    by_h_s = precision**2 / 2
    by_h_h = (1 - 2 * z) * by_h_s
    gradient = np.vecdot(dh[:, outer:], by_h[:, None])

    by_inputs = recursion.backward(by_h[None])[0]
    by_start = by_inputs[:, :1]
    by_next = np.zeros(by_inputs.shape)
    by_next[:, :-1] = by_inputs[:, 1:]
    by_squares = alpha * by_next - precision / 2
    by_squares += (alpha + beta) * by_start / count_true(mask)[:, None]

    # Each cross term once; the transpose adds its mirror image.
    cross = np.zeros((problems, outer + 3, outer + 3))
    cross[:, :outer] = (slopes * by_h_s[:, None]) @ dh.mT
    cross[:, _BETA] = np.vecdot(dh, by_next[:, None])
    if has_gaps:
        cross[:, _ALPHA] = np.vecdot(dh, np.where(mask, 0, by_next)[:, None])
    cross[:, _ALPHA, :outer] += np.vecdot(slopes, by_next[:, None])
    cross[:, _ALPHA:, :outer] += (by_start * mean_slopes[..., 0].T)[:, None]
    hessian = (dh * by_h_h[:, None]) @ dh.mT + cross + cross.mT
    return Derivatives(by_squares, gradient, hessian)


def _mean(values: Floats, mask: Bools) -> Floats:
    """Over the observed periods, as (…, problems, 1)."""
    return values.sum(axis=-1, keepdims=True) / count_true(mask)[:, None]
