"""The map of a Diagnosis: a panel for each type of minority row, among the other rows."""

import numpy as np
from matplotlib.axes import Axes

from rfsrc_py.core.arrays import Array, Floats
from rfsrc_py.display import style

_COLOURS = {
    "safe": style.BLUE,
    "borderline": style.GREEN,
    "rare": style.ORANGE,
    "outlier": style.RED,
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
    points = _embedding(distances, method, seed)
    ax = style.axes(ax, height=5.2)
    ax.set_axis_off()
    style.title(ax, "Minority rows by type, over a sample of the other rows in grey")
    for i, (kind, colour) in enumerate(_COLOURS.items()):
        panel = ax.inset_axes((0.51 * (i % 2), 0.5 * (i < 2), 0.49, 0.43), xticks=[], yticks=[])
        x, y = points[groups == "other"].T
        own_x, own_y = points[groups == kind].T
        panel.scatter(x, y, s=14, color="0.8", linewidths=0)
        panel.scatter(own_x, own_y, s=24, color=colour, edgecolors="white", linewidths=0.4)
        panel.update_datalim(points)  # so that all four have the same limits
        panel.spines[:].set_color("0.8")
        share = np.mean(groups[groups != "other"] == kind)
        panel.set_title(f"{kind}: {share:.0%} of the minority rows drawn", loc="left", fontsize=10)
    return ax
