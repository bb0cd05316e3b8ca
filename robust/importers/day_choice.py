"""Which real days stand for a year.

A plan's cost follows the duration curve of net load, and above all its top: the hours that size
firm capacity, and the days that drain storage. Central days of ordinary clusters smooth that away.
"""

import numpy as np

from robust.importers.net_load import ward_clusters

# At most this share of the days is set aside for the scarcest.
_SET_ASIDE = 0.25
# A duration curve is matched by the mean of its highest values, at each of these shares.
_TOP_SHARES = (0.002, 0.006, 0.02, 0.06, 0.2, 0.5, 0.8)
# The weight of a day's likeness to the one that stands for it, beside the year's figures.
_LIKENESS = 1e-3
_ROUNDS = 3
_MOST_PASSES = 10


def choose_days(series: np.ndarray, net: np.ndarray, kept: list[int], count: int) -> np.ndarray:
    """For each day, the day that stands for it. Those `kept` stand only for themselves.

    `series` is days by hours by load and profiles, and `net` is mixes by days by hours.
    """
    # A day is scarce by its highest hour or by its energy.
    scarcity = np.vstack([net.max(axis=2), net.mean(axis=2)])
    votes = np.bincount(scarcity.argmax(axis=1), minlength=len(series))
    scarcest = [day for day in np.argsort(-votes, kind="stable") if votes[day] and day not in kept]
    aside = [*kept, *scarcest[: int(_SET_ASIDE * (count - len(kept)))]]

    stands_for = np.arange(len(series))
    others, features = np.delete(stands_for, aside), _features(series, net, scarcity)
    labels = ward_clusters(features[others], count - len(aside))
    for days in (others[labels == label] for label in np.unique(labels)):
        distances = ((features[days] - features[days].mean(axis=0)) ** 2).sum(axis=1)
        stands_for[days] = days[distances.argmin()]
    contributions = _contributions(series, net)
    for _ in range(_ROUNDS):
        stands_for = _best_members(stands_for, aside, contributions)
        stands_for = _best_clusters(stands_for, kept, contributions, features)
    return stands_for


def _features(series: np.ndarray, net: np.ndarray, scarcity: np.ndarray) -> np.ndarray:
    """Three groups of equal weight, so that hundreds of profiles do not drown out the rest."""
    from scipy.stats import rankdata

    spans = np.ptp(series, axis=(0, 1))
    groups = (
        series / np.where(spans > 0, spans, 1),
        net.transpose(1, 0, 2),
        # The 1st and 2nd scarcest days are as far apart as the 100th and 200th, so scarce days
        # form small clusters, and a lull keeps its depth in the calendar.
        np.log(rankdata(-scarcity, axis=1)).T,
    )
    flat = (group.reshape(len(series), -1) for group in groups)
    return np.hstack([group / (np.sqrt(group.var(axis=0).sum()) or 1) for group in flat])


def _contributions(series: np.ndarray, net: np.ndarray) -> np.ndarray:
    """Days by figures of the year that are sums over its days.

    They are each series' total, and the top of each mix's hourly and daily duration curves.
    """
    tops = []
    for values in (net, net.mean(axis=2, keepdims=True)):
        for share in _TOP_SHARES:
            threshold = np.quantile(values, 1 - share, axis=(1, 2), keepdims=True)
            tops.append((values - threshold).clip(0).mean(axis=2).T / (share * len(series)))
    sizes = np.abs(series).sum(axis=(0, 1))
    groups = np.hstack(tops), series.sum(axis=1) / np.where(sizes > 0, sizes, 1)
    return np.hstack([group / np.sqrt(group.shape[1]) for group in groups])


def _best_members(
    stands_for: np.ndarray, aside: list[int], contributions: np.ndarray
) -> np.ndarray:
    """Each cluster in turn takes the member that brings the year's figures closest."""
    stands_for = stands_for.copy()
    clusters = [np.flatnonzero(stands_for == day) for day in np.setdiff1d(stands_for, aside)]
    for _ in range(_MOST_PASSES):
        before = stands_for.copy()
        for days in clusters:
            error = (contributions[stands_for] - contributions).sum(axis=0)
            change = len(days) * (contributions[days] - contributions[stands_for[days]])
            misses = ((error + change) ** 2).sum(axis=1)
            if misses.min() < (1 - 1e-9) * (error**2).sum():
                stands_for[days] = days[misses.argmin()]
        if (stands_for == before).all():
            break
    return stands_for


def _best_clusters(
    stands_for: np.ndarray, kept: list[int], contributions: np.ndarray, features: np.ndarray
) -> np.ndarray:
    """Days move to another cluster, the most useful move first, while that brings them closer."""
    from scipy.spatial.distance import cdist

    stands_for, count = stands_for.copy(), len(stands_for)
    chosen, movable = np.setdiff1d(stands_for, kept), np.flatnonzero(stands_for != np.arange(count))
    unlike = _LIKENESS / count * cdist(features[movable], features[chosen], "sqeuclidean")
    own = contributions[chosen]
    apart, error = (
        cdist(own, own, "sqeuclidean"),
        (contributions[stands_for] - contributions).sum(0),
    )
    cluster = np.searchsorted(chosen, stands_for[movable])
    for _ in movable:
        # What each move would add to the squared error, and to the day's unlikeness.
        score = 2 * own @ error + unlike
        added = score - np.take_along_axis(score, cluster[:, None], axis=1) + apart[cluster]
        day, target = np.unravel_index(added.argmin(), added.shape)
        if added[day, target] > -1e-15:
            break
        error += own[target] - own[cluster[day]]
        cluster[day] = target
    stands_for[movable] = chosen[cluster]
    return stands_for
