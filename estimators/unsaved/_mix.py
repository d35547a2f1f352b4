"""The true Sharpe ratio of an equal mix of some strategies, from the posterior of each."""

import numpy as np
from numpy.typing import ArrayLike

from estimators import InputError
from estimators.from_returns import JointFit, Mixture, Posterior, single_record

from ._checks import checked_returns

# The members' posteriors rest on one level and one degree of shrinkage. So their errors are correlated this much
# even where their returns are not.
_COMMON = 0.8
_FEWEST_PERIODS = 3


def equal_mix(returns: ArrayLike, members: ArrayLike, fit: JointFit) -> Posterior:
    """The posterior of the mean of some columns of the (n, k) returns, which were chosen in view of `fit`.

    The mix's true ratio is sum a_i theta_i, with a_i = sigma_i / (M sigma_mix). With gaps, the volatilities and the
    observed ratio are those of the periods that all M members share.
    """
    members = np.asarray(members, dtype=np.intp)
    if len(members) == 1:
        return fit.of(int(members[0]))
    columns = checked_returns(checked_returns(returns)[:, members])
    columns = columns[~np.isnan(columns).any(axis=1)]
    if len(columns) < _FEWEST_PERIODS:
        raise InputError(f"The {len(members)} strategies of the mix share only {len(columns)} periods. Mix fewer.")
    columns = columns / np.abs(columns).max(initial=1e-300)
    mix, volatilities = columns.mean(axis=1), columns.std(axis=0)
    if mix.std() <= 1e-6 * volatilities.max():
        raise InputError(f"The {len(members)} strategies cancel, so their mix has no Sharpe ratio. Mix another number.")
    loadings = volatilities / (len(members) * mix.std())
    alone, sds = single_record(mix).of(0), fit.sd[members]

    # Var = sum_ij a_i sd_i a_j sd_j (kappa + (1 - kappa) C_ij), where C is the correlation of the returns.
    if_like_returns = (columns @ sds).var() / (len(members) * mix.std()) ** 2
    variance = _COMMON * (loadings @ sds) ** 2 + (1 - _COMMON) * if_like_returns
    # Members that are each known as well as their noise allows have no shrinkage in common.
    variance = min(variance, max(alone.sd**2, if_like_returns))
    mean = float(loadings @ fit.mean[members])
    return Posterior(alone.observed, alone.count, alone.noise, mean, Mixture.normal(mean, variance))
