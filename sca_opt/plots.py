"""The report's plots as Matplotlib functions. Each draws on `ax`, or on a new figure."""

from sca_opt.report.charts import (
    plot_bounds,
    plot_comparison,
    plot_evacuation,
    plot_network,
    plot_queues,
    plot_scenarios,
    plot_simulation,
    plot_sweep,
)

__all__ = [
    "plot_bounds",
    "plot_comparison",
    "plot_evacuation",
    "plot_network",
    "plot_queues",
    "plot_scenarios",
    "plot_simulation",
    "plot_sweep",
]
