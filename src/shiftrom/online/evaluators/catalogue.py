"""The evaluators by name."""

from .base import Evaluator
from .plain import Plain
from .sampled.evaluator import SampledEvaluator
from .tables.evaluator import TableEvaluator
from .tensors.evaluator import TensorEvaluator

# From the fastest to the most general: `auto` takes the first that suits a model.
EVALUATORS: dict[str, type[Evaluator]] = {
    kind.name: kind for kind in (TensorEvaluator, TableEvaluator, SampledEvaluator, Plain)
}
