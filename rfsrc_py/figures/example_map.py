"""The map of a Diagnosis: minority rows by type, among the other rows."""

import numpy as np
from matplotlib.axes import Axes

from rfsrc_py.core.arrays import Array, Floats
from rfsrc_py.figures import style

_MARKS = {
    "other": ("other classes", ".", "0.72"),
    "safe": ("safe", "o", style.BLUE),
    "borderline": ("borderline", "s", style.ORANGE),
    "rare": ("rare", "^", style.GREEN),
    "outlier": ("outlier", "X", "black"),
}


def _embedding(distances: Floats, method: str, seed: int) -> Floats:
    from sklearn.decomposition import KernelPCA
    from sklearn.manifold import TSNE

    if not distances.any():
        return np.zeros((len(distances), 2))
    if method == "mds":  # classical scaling is kernel PCA on -d²/2
        scaling = KernelPCA(2, kernel="precomputed", eigen_solver="dense")
        return np.asarray(scaling.fit_transform(-0.5 * distances**2))
    perplexity = min(30, (len(distances) - 1) / 3)
    tsne = TSNE(metric="precomputed", init="random", perplexity=perplexity, random_state=seed)
    return np.asarray(tsne.fit_transform(distances))


def plot_example_map(
    distances: Floats, groups: Array, method: str, seed: int, ax: Axes | None
) -> Axes:
    points, ax = _embedding(distances, method, seed), style.axes(ax, height=5.2)
    for group, (label, marker, colour) in _MARKS.items():
        x, y = points[groups == group].T
        ax.scatter(x, y, s=22, marker=marker, color=colour, alpha=0.8, linewidths=0.5, label=label)
    name = {"mds": "MDS", "tsne": "t-SNE"}[method]
    ax.set(xticks=[], yticks=[], xlabel=f"{name} 1", ylabel=f"{name} 2")
    style.title(ax, f"Minority rows by type, in a sample of {len(groups):,} rows")
    style.legend_below(ax, 5)
    return ax
