"""A plug-in move. Run this file to test the move for exactness, and to use it on the globins."""

from pathlib import Path

import numpy as np

import coalign


class Stretch(coalign.Proposal):
    """Lengthen the tree and slow the indels by one factor, which keeps the gaps as probable."""

    name = "stretch"
    alters = ("lengths",)

    def __init__(self, step=0.2):
        self.step = np.array(float(step))

    def prepare(self, state):
        self.rates = [name for name in state.posterior.free if name.endswith("indel_rate")]
        return len(self.rates) > 0

    def propose(self, state, generator):
        log_factor = self.step * generator.standard_normal()
        state.set_lengths(state.tree.lengths * np.exp(log_factor))
        state.set_values({name: state.values[name] * np.exp(-log_factor) for name in self.rates})
        return (len(state.tree.lengths) - len(self.rates)) * log_factor  # the log Jacobian

    def tune(self, state, tally):
        proposed, accepted = tally
        self.step *= np.exp(0.05 * (accepted / proposed - 0.44))

    def memory(self):
        return {"step": self.step}


if __name__ == "__main__":
    coalign.testing.check_move(Stretch)
    result = coalign.run(Path(__file__).with_name("globins10.fasta"), moves=[Stretch])
    print(result.summary["moves"]["stretch"])
