"""Which registers to multiply for the scalar of each term."""

from collections.abc import Sequence

import numpy as np

from .....compiled.expressions import ONE
from .....compiled.records import zeros
from ...ansatz import Ansatz
from ...evaluator import Workspace
from ...sweep.record import BATCH
from . import affine_terms
from .record import STATE, UNIT, Products


class Registers:
    """Gives the scalars of `features`, and then those of all tangent terms, registers in a row."""

    def __init__(self, ansatz: Ansatz, features: Sequence[affine_terms.Feature]) -> None:
        self.coefficients = affine_terms.coefficients(ansatz)
        self.first_coefficient = STATE + 2 * ansatz.size
        self.first_product = self.first_coefficient + len(self.coefficients)
        self._monomials: dict[affine_terms.Monomial, int] = {(): UNIT}
        self._monomials |= {(index,): STATE + index for index in range(ansatz.rank)}
        self.pairs: list[tuple[int, int]] = []

        feature_pairs = [self._feature_pair(feature[0], feature[1:]) for feature in features]
        self.first_feature = self.first_product + len(self.pairs)
        self.first_tangent = self.first_feature + len(features)
        self.tangents = affine_terms.tangents(ansatz, range(len(ansatz.frames)))
        self.pairs += feature_pairs
        self.pairs += [(STATE + ansatz.size + entry, scaler) for entry, scaler in self.tangents]

    def _monomial(self, monomial: affine_terms.Monomial) -> int:
        if monomial not in self._monomials:
            self.pairs.append((self._monomial(monomial[:-1]), STATE + monomial[-1]))
            self._monomials[monomial] = self.first_product + len(self.pairs) - 1
        return self._monomials[monomial]

    def _feature_pair(self, coefficient: int, monomial: affine_terms.Monomial) -> tuple[int, int]:
        if monomial and self.coefficients[coefficient] == ONE:  # saves a product
            return self._monomial(monomial[:-1]), STATE + monomial[-1]
        return self.first_coefficient + coefficient, self._monomial(monomial)

    def record(self, space: Workspace) -> Products:
        """With one thread's registers."""
        count = self.first_product + len(self.pairs)
        registers, batch = zeros(count), zeros(count, BATCH)
        registers[UNIT] = batch[UNIT] = 1
        return Products(
            symbols=space.symbols(self.coefficients),
            first_coefficient=self.first_coefficient,
            first_product=self.first_product,
            first_feature=self.first_feature,
            first_tangent=self.first_tangent,
            pairs=np.reshape(self.pairs, (-1, 2)),
            registers=registers,
            batch=batch,
        )
