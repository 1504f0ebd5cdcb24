"""The report's plots as Matplotlib functions. Each draws on `ax`, or on a new figure."""

from sca_opt.report.charts import (
    plot_bounds,
    plot_comparison,
    plot_network,
    plot_scenarios,
    plot_simulation,
    plot_sweep,
)
from sca_opt.report.race import plot_cost_against_time
from sca_opt.report.timelines import plot_density, plot_evacuation, plot_loads, plot_queues

__all__ = [
    "plot_bounds",
    "plot_comparison",
    "plot_cost_against_time",
    "plot_density",
    "plot_evacuation",
    "plot_loads",
    "plot_network",
    "plot_queues",
    "plot_scenarios",
    "plot_simulation",
    "plot_sweep",
]
