"""The noise in the Sharpe ratios, split into independent parts.

    e_j = mean error + sum_a B_ja f_a + r_j        f_a ~ N(0, d_a),  r_j ~ N(0, psi_j)

The f_a are the noise along a few leading directions in which strategies differ from the mean, and r_j is strategy
j's residual. The true ratios can sit at any level, so the data reveal the mean error only as far as it moves with
the f_a. docs/joint.md has the symbols.
"""

from typing import NamedTuple

import numpy as np

from estimators.from_sharpes import Floats

from ._mixture import Mixture
from ._numerics import NOTHING, row_squares, times
from ._subspace import leading_directions

_MOST_DIRECTIONS = 48
_RETURNS_A_DIRECTION = 4


class FactorModel(NamedTuple):
    """The ratios and their noise along m directions, in typical standard errors.

    Attributes
    ----------
    weights : (k,) w, how much each strategy counts
    error_variances : (k,) v, the variance of its error
    coordinates, factor_variances : (m,) y and d, the ratios along each direction, and the variance of the noise there
    slopes : (k, m) B, the regression of each strategy's error, less the mean error, on that noise
    covariances : (k, m) G, the covariance of each strategy's whole error with it
    member_variances : (m,) q, the mean of v over the strategies that make up the direction
    residuals, residual_variances : (k,) x and psi, what the directions leave of each strategy's ratio and noise
    residual_dimensions : (k,) h, how much of one dimension that residual is
    mean_error_variance : the variance of the mean error
    hidden_variance : that of the part of it which no direction reveals
    modelled_variances : (k,) what the parts add up to, sum_a G_ja^2 / d_a + psi_j + hidden, which is near v
    """

    weights: Floats
    error_variances: Floats
    coordinates: Floats
    factor_variances: Floats
    slopes: Floats
    covariances: Floats
    member_variances: Floats
    residuals: Floats
    residual_variances: Floats
    residual_dimensions: Floats
    mean_error_variance: float
    hidden_variance: float
    modelled_variances: Floats

    @property
    def shares(self) -> Floats:
        return self.weights / self.weights.sum()

    def unexplained(self) -> Mixture:
        """Each strategy's error when nothing is learnt from the others."""
        return Mixture.normal(np.zeros_like(self.error_variances), self.error_variances)


def split_noise(ratios: Floats, errors: Floats, error_variances: Floats, weights: Floats) -> FactorModel:
    """Split the noise of the (k,) `ratios`.

    Row j of `errors`, (k, n), is overwritten. Its product with row i is the covariance of the two ratios' errors.
    """
    k, n = errors.shape
    shares = weights / error_variances / (weights / error_variances).sum()
    mean_error = times(errors.T, shares)
    errors -= mean_error.astype(errors.dtype)
    ratios = ratios - shares @ ratios

    m = max(min(k, n // _RETURNS_A_DIRECTION, _MOST_DIRECTIONS), 1)
    vectors, held_out = leading_directions(errors, weights, m)
    portfolios = np.sqrt(weights)[:, None] * vectors
    factors = times(errors.T, portfolios)
    # Within their span, turn the directions until their series are uncorrelated.
    in_sample, rotation = np.linalg.eigh(factors.T @ factors)
    kept = in_sample[::-1] > NOTHING
    in_sample, rotation = in_sample[::-1][kept], rotation[:, ::-1][:, kept]
    factor_variances = held_out[kept] + NOTHING
    vectors, factors = vectors @ rotation, factors @ rotation
    coordinates = (portfolios @ rotation).T @ ratios
    slopes = times(errors, factors) / in_sample

    # What the directions lose out of sample goes to the residuals, so that the weighted variances still add up.
    whole = row_squares(errors)
    unfitted = np.maximum(whole - np.square(slopes) @ in_sample, 0.0)
    residual_total = max(weights @ whole - factor_variances.sum(), weights @ unfitted)
    residual_variances = unfitted * residual_total / (weights @ unfitted + NOTHING) + NOTHING

    # Regress the mean error on the factors. Keep of each slope b only what exceeds its own sampling error.
    mean_error_variance = float(mean_error @ mean_error)
    mean_slopes = mean_error @ factors / in_sample
    hidden = max(mean_error_variance - np.square(mean_slopes) @ in_sample, 0.0) * n / max(n - 1 - len(in_sample), 1)
    mean_slopes *= np.maximum(1 - hidden / n / (np.square(mean_slopes) * in_sample + NOTHING**2), 0.0)
    hidden_variance = hidden * (1 + len(in_sample) / n)
    # G_ja = (B_ja + b_a) d_a
    covariances = (slopes + mean_slopes) * factor_variances
    return FactorModel(
        weights=weights,
        error_variances=error_variances,
        coordinates=coordinates,
        factor_variances=factor_variances,
        slopes=slopes,
        covariances=covariances,
        member_variances=error_variances @ np.square(vectors),
        residuals=ratios - slopes @ coordinates,
        residual_variances=residual_variances,
        residual_dimensions=np.clip(1 - np.square(vectors).sum(axis=1), NOTHING, 1.0),
        mean_error_variance=mean_error_variance,
        hidden_variance=hidden_variance,
        modelled_variances=np.square(covariances) @ (1 / factor_variances) + residual_variances + hidden_variance,
    )
