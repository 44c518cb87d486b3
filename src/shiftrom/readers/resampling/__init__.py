"""From uneven axes, or from scattered nodes, to an even grid."""

from .axes import onto_even_axes
from .nodes import from_nodes
from .sizes import Points

__all__ = ["Points", "from_nodes", "onto_even_axes"]
