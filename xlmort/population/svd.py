"""The classical Lee-Carter fit (Brouhns, Denuit and Van Keilegom 2004, section 3.1)."""

from dataclasses import dataclass

import numpy as np

from xlmort.numerics.arrays import Bools, Floats
from xlmort.population.design import Design

_TOLERANCE = 1e-11
_MOST_SWEEPS, _MOST_STEPS = 3000, 50


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """Minimises the weighted squares of log crude rate - alpha - beta kappa (equation 3.3).

    On a full grid with equal weights that is the first term of the singular value decomposition. Cells
    that are empty or have no deaths have no log rate, and are left out of the sum. Methods take a batch.
    """

    design: Design
    exposure: Floats
    weights: Floats

    def start(self, deaths: Floats) -> Floats:
        """Kappa from the decomposition of one grid, with each gap filled by its age's mean."""
        weights, logs = self._log_rates(deaths)
        present = weights > 0
        means = (logs * present).sum(axis=1) / np.maximum(present.sum(axis=1), 1)
        kappa: Floats = np.linalg.svd((logs - means[:, None]) * present, full_matrices=False)[2][0]
        return kappa

    def first_stage(self, deaths: Floats, start: Floats) -> tuple[Floats, Bools]:
        """The points, by regressions on kappa and on beta in turn, and whether each came to rest."""
        weights, logs = self._log_rates(deaths)
        weighted, kappa = weights * logs, np.broadcast_to(start, (len(deaths), start.shape[-1]))
        points, settled = np.full((len(deaths), self.design.size), np.nan), np.zeros(len(deaths), dtype=bool)
        active = np.arange(len(deaths))
        with np.errstate(all="ignore"):
            for _ in range(_MOST_SWEEPS):
                alpha, beta = self._regress_on(kappa, weights, weighted)
                moments = np.stack([alpha * beta, beta * beta], axis=1) @ weights
                better = ((beta[:, None] @ weighted)[:, 0] - moments[:, 0]) / moments[:, 1]
                better[:, ~self.design.used_years] = 0.0
                change = np.abs(better - kappa).max(axis=1) / np.abs(better).max(axis=1)
                kappa, going = better, change > _TOLERANCE
                if not going.all():
                    points[active] = np.hstack([alpha, beta, kappa])
                    settled[active] = change <= _TOLERANCE
                    active, kappa, weights, weighted = (a[going] for a in (active, kappa, weights, weighted))
                if not len(active):
                    break
        return points, settled

    def second_stage(self, deaths: Floats, points: Floats) -> tuple[Floats, Bools]:
        """Kappa solved again to give each year its actual deaths (3.4), and the years where it could be."""
        points = points.copy()
        kappa, used = points[:, self.design.year_part], self.design.used_years
        beta, actual = self.design.factors(points)[0][:, 1], (self.weights * deaths).sum(axis=1)
        powers = np.stack([np.ones_like(beta), beta], axis=1)
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                rates = np.exp(self.design.log_rates(points) * self.design.used)
                total, slope = np.moveaxis(powers @ (rates * (self.weights * self.exposure)), 1, 0)
                gap = np.where(used, np.log(actual / total), 0.0)
                if not (np.abs(gap) > 1e-11).any():
                    break
                kappa[:, used] += (gap * total / slope)[:, used]
        return points, np.abs(gap) < 1e-10

    def _log_rates(self, deaths: Floats) -> tuple[Floats, Floats]:
        present = (deaths > 0) & self.design.used
        rates = deaths / np.where(self.design.used, self.exposure, 1.0)
        return self.weights * present, np.log(np.where(present, rates, 1.0))

    def _regress_on(self, kappa: Floats, weights: Floats, weighted: Floats) -> tuple[Floats, Floats]:
        powers = np.stack([np.ones_like(kappa), kappa, kappa * kappa], axis=-1)
        count, first, second = np.moveaxis(weights @ powers, -1, 0)
        level, cross = np.moveaxis(weighted @ powers[..., :2], -1, 0)
        basis = self.design.age_basis
        if basis is None:
            beta = (count * cross - first * level) / (count * second - first * first)
            return (level - beta * first) / count, beta
        a, b, c = ((basis.T * moment[:, None, :]) @ basis for moment in (count, first, second))
        normal = np.block([[a, b], [b, c]]) + 1e-14 * np.eye(2 * basis.shape[1])
        solved = np.linalg.solve(normal, np.hstack([level @ basis, cross @ basis])[..., None])
        alpha, beta = np.moveaxis(solved.reshape(len(kappa), 2, -1) @ basis.T, 1, 0)
        return alpha, beta
