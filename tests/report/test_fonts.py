import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextPath

from elscreen.report.figures import fonts
from elscreen.report.figures.canvas import figure_style, sample_figure, save_figure

TEXT = "ABL1 AVTo −log₁₀ p, ℓ ≤ 0.5"


@pytest.mark.parametrize("weight", ["normal", "bold"])
def test_the_small_font_draws_what_the_whole_one_does(weight):
    small = fonts.family_for(TEXT)
    assert small != fonts.FAMILY
    with rc_context({"text.parse_math": False}):
        ours, whole = (
            TextPath(
                (0, 0), TEXT, prop=FontProperties(family=[name], weight=weight, size=10)
            ).vertices
            for name in (small, fonts.FAMILY)
        )
    np.testing.assert_allclose(ours, whole, atol=0.05)


def test_a_name_in_other_letters_gets_the_whole_font(tmp_path):
    with figure_style():
        figure = sample_figure()
        figure.axes[0].set_title("Ж")
        save_figure(figure, tmp_path / "figure")
    assert fonts.family_for((tmp_path / "figure.svg").read_text("utf-8")) == fonts.FAMILY
    assert b"DejaVuSans" in (tmp_path / "figure.pdf").read_bytes()
