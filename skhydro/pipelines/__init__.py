"""One plain scikit-learn `Pipeline` per system."""

from skhydro.pipelines._cavitation import make_cavitation_pipeline

__all__ = ["make_cavitation_pipeline"]
