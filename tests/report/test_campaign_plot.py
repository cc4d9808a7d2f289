from verifier import campaign
from verifier.report.campaign_plot import draw


def test_the_plot_shows_the_worst_values_the_bound_and_the_refutation():
    options = {"valuations": "critical:2", "bidders": [3, 1, 2], "params": {"d": 1}, "count": 30}
    (axes,) = draw(campaign("cp", "feasible", **options)).axes
    worst, bound, _, refuted = (line.get_xydata().tolist() for line in axes.lines)
    assert worst == [[1, 0.5], [2, 1], [3, 1.5]]  # n candidates, each with one half
    assert {height for _, height in bound} == {1} and refuted == [[3, 1.5]]
