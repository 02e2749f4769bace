"""Reads the numbers and the words off a figure."""

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.text import Text
from scipy import stats

SHARES = np.array([0.025, 0.5, 0.975])
THETA = stats.gamma(4, scale=1 / 8000)  # the posterior of a Rayleigh fit to SIX
AWKWARD = r"$\frac{$"  # matplotlib cannot draw this if it takes it for mathematics


def named(ax, label):
    (artist,) = (x for x in ax.get_children() if x.get_label() == label)
    return artist


def line(ax, label):
    """Its x and its y."""
    return named(ax, label).get_xydata().T


def band(collection):
    """The x, the lower edge and the upper edge of a filled band."""
    (path,) = collection.get_paths()
    x, y = path.vertices.T
    places = np.unique(x)
    return places, *(np.array([edge(y[x == at]) for at in places]) for edge in (min, max))


def curve(ax, label):
    """The x of a line, and by x: the lower edge of its band, the line, and the upper edge."""
    x, middle = line(ax, label)
    shade = named(ax, label).get_color()
    (own,) = (c for c in ax.collections if to_hex(c.get_facecolor()[0]) == to_hex(shade))
    places, lower, upper = band(own)
    assert np.array_equal(places, x)
    return x, np.column_stack([lower, middle, upper])


def boxes(ax):
    """By label: the lower whisker, the three quartiles and the upper whisker."""
    found = {}
    for label, y in ticks(ax.yaxis).items():
        parts = [x.get_xydata() for x in ax.lines if x.get_linestyle() != "None"]
        parts += [x.get_path().vertices for x in ax.patches]
        own = [x[:, 0] for x in parts if (abs(x[:, 1] - y) < 0.5).all()]
        found[label] = np.unique(np.concatenate(own))
    return found


def shown(text):
    return text.get_text().replace(r"\$", "$")


def ticks(axis):
    return dict(zip(map(shown, axis.get_ticklabels()), axis.get_ticklocs(), strict=True))


def legend(ax):
    box = ax.legends[0] if hasattr(ax, "legends") else ax.get_legend()
    return [shown(text) for text in box.get_texts()]


def labels(ax):
    return shown(ax.xaxis.label), shown(ax.yaxis.label)


def scales(ax):
    return ax.get_xscale(), ax.get_yscale()


def times_written(figure, words):
    """How many texts hold the words, once the figure is drawn as it would be for a file."""
    figure.draw_without_rendering()
    return sum(words in shown(text) for text in set(figure.findobj(Text)) if text.get_visible())


def paper(share):
    """The height on Weibull paper of a share failed."""
    return np.log(-np.log1p(-np.asarray(share)))


def assert_same(found, wanted, rel=1e-6, abs=0):
    assert np.size(found)
    assert np.shape(found) == np.shape(wanted)
    np.testing.assert_allclose(found, wanted, rtol=rel, atol=abs, equal_nan=False)
