"""Published models, written on the public interface alone. Copy one to begin your own.

Each takes `sigma`. At 1, the default, it is the published model. `docs/classics.md` has the rules.
"""

from nbcm_mesa.classics.algorithmic_bias import AlgorithmicBias
from nbcm_mesa.classics.deffuant import Deffuant
from nbcm_mesa.classics.echo_chambers import EchoChambers
from nbcm_mesa.classics.hegselmann_krause import HegselmannKrause
from nbcm_mesa.classics.kan_feng_porter import KanFengPorter
from nbcm_mesa.classics.kozma_barrat import KozmaBarrat
from nbcm_mesa.classics.relative_agreement import RelativeAgreement

MODELS = {
    "deffuant": Deffuant,
    "hegselmann_krause": HegselmannKrause,
    "relative_agreement": RelativeAgreement,
    "kozma_barrat": KozmaBarrat,
    "kan_feng_porter": KanFengPorter,
    "algorithmic_bias": AlgorithmicBias,
    "echo_chambers": EchoChambers,
}
__all__ = [
    "MODELS",
    "AlgorithmicBias",
    "Deffuant",
    "EchoChambers",
    "HegselmannKrause",
    "KanFengPorter",
    "KozmaBarrat",
    "RelativeAgreement",
]
