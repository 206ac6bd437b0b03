"""Models stated by their conditional mean and variance, fitted by two-stage M-estimation; and the bilinear model.

Write formulas with the count `Z`, the mean `m` and the variance `v` at times `t - k`; `w` is the scale of a
weighted loss. The names in `__all__` are the public interface; the modules that hold them are not.
"""

from inarreg.models.bilinear import Bilinear
from inarreg.models.bilinear_results import BilinearFit
from inarreg.models.ingarch import INGARCH
from inarreg.models.losses import Loss
from inarreg.models.model import Model
from inarreg.models.results import ModelFit, RestrictionTest
from inarreg.models.symbols import Z, m, t, v, w
from inarreg.models.thinning import GINAR, SignedINAR

__all__ = [
    "GINAR",
    "INGARCH",
    "Bilinear",
    "BilinearFit",
    "Loss",
    "Model",
    "ModelFit",
    "RestrictionTest",
    "SignedINAR",
    "Z",
    "m",
    "t",
    "v",
    "w",
]
