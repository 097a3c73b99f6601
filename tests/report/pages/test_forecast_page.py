"""The forecast reaches the terminal, the page and a sweep's tables."""

import jaxce
from jaxce import Delays
from jaxce.report.words import text
from jaxce.report.words.summary import summary
from tests.sweeping import problem, table

PLAIN = problem((2, 1))
DELAYED = PLAIN.replace(
    delays=Delays(travel=0.2), silos=[PLAIN.silos[0].replace(name="<b>$x", due=1), PLAIN.silos[1]]
)


def test_the_summary_and_the_page_give_the_forecast(tmp_path):
    result = jaxce.solve(DELAYED)
    safe = f"{text.roughly(result.forecast.p90)} h"
    words = " ".join(summary(result, None).split())
    assert f"by {safe} nine times in ten" in words
    assert "<b>$x (under 1%)" in words
    jaxce.save(result, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"<strong>{safe}</strong>" in page
    assert "<b>$x" not in page
    assert (tmp_path / "forecast.png").exists()
    assert jaxce.load_result(tmp_path) == result


def test_a_sweep_over_delays_shows_the_forecast(tmp_path):
    found = jaxce.sweep({"problems": [DELAYED], "grid": {"delays.travel": [0, 0.2]}}, tmp_path)
    steady, varied = found.rows
    assert steady["forecast_p90"] == steady["span"] < varied["forecast_p90"]
    assert varied["forecast_mean"] == found.result(varied).forecast.mean
    assert float(table(tmp_path / "summary.csv")[1]["forecast_p90"]) == varied["forecast_p90"]
    assert text.roughly(varied["forecast_p90"]) in (tmp_path / "report.html").read_text("utf-8")
