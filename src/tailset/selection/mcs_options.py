"""The settings of a confidence set, and the bootstrap that they give for a number of rows."""

from dataclasses import dataclass

from tailset.core.arrays import Floats
from tailset.selection.bootstrap import Resamples, automatic_block, cube_root_block, draw
from tailset.selection.small_samples import UNCORRECTED, Correction, variance_correction


@dataclass(frozen=True)
class McsOptions:
    """`block` is a length, or a rule (`cube-root`, `auto`) that gives at least `least_block`.

    `small_sample` lengthens a rule's blocks, and allows for the bias and noise in their variance.
    """

    statistic: str = "max"
    bootstrap: str = "circular"
    block: int | str = "cube-root"
    least_block: int = 1
    replications: int = 1000
    seed: int = 0
    small_sample: bool = False

    def block_length(self, losses: Floats) -> int:
        """The block length, in rows, for `losses` (rows by models)."""
        if isinstance(self.block, int):
            return self.block
        rows = len(losses)
        if self.block == "auto":
            length = automatic_block(losses, self.bootstrap)
        else:
            length = cube_root_block(rows)
        if self.small_sample:
            lengthened = max(2 * length, 3 * self.least_block)
            length = min(lengthened, rows // 3)
        return max(self.least_block, length)

    def can_test(self, rows: int) -> bool:
        """True if `rows` hold two blocks.

        Resamples of one block all have the sample's mean, and would reject anything.
        """
        shortest_block = self.block if isinstance(self.block, int) else self.least_block
        return rows >= 2 * shortest_block

    def resamples(self, rows: int, block: int) -> Resamples:
        return draw(self.bootstrap, rows, block, self.replications, self.seed)

    def correction(self, rows: int, block: int) -> Correction:
        if not self.small_sample:
            return UNCORRECTED
        return variance_correction(self.bootstrap, rows, block, self.least_block)
